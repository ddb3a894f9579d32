"""D: how much an image changes from bin to bin along its own reflectors.

    (D m)(x, t) = m(x + 1, t + p/2) − m(x, t − p/2)

p is the dip in samples a bin. D is a sparse matrix, so its adjoint is its transpose.
"""

import numpy as np
import scipy.fft
import scipy.sparse
from scipy.ndimage import gaussian_filter

from survey.arrays import Floats, Integers

_SMOOTHING_BINS, _SMOOTHING_SAMPLES = 6, 16
_STEEPEST = 2.0
_NODES = np.arange(-2, 3)


def roughness_along_dip(image: Floats) -> scipy.sparse.csr_array:
    """For images shaped like this (row, column, time) one, flattened."""
    index = np.arange(image.size).reshape(image.shape)
    parts = []
    for axis in (0, 1):
        if image.shape[axis] > 1:
            here, there = (np.delete(index, end, axis).ravel() for end in (-1, 0))
            half = dips(image, axis).ravel() / 2
            ahead = _interpolator(there, half, image.shape)
            parts.append(ahead - _interpolator(here, -half, image.shape))
    return scipy.sparse.vstack(parts or [scipy.sparse.csr_array((1, image.size))]).tocsr()


def dips(image: Floats, axis: int) -> Floats:
    """Between each bin and the next along an axis, in samples: positive if the next is later."""
    here, there = (np.delete(image, end, axis).astype(float) for end in (-1, 0))
    length = image.shape[-1]
    spectrum = scipy.fft.rfft(np.concatenate([mean := (here + there) / 2, mean[..., ::-1]], -1))
    slope = scipy.fft.irfft(spectrum * 2j * np.pi * scipy.fft.rfftfreq(2 * length))[..., :length]
    reach = _SMOOTHING_BINS, _SMOOTHING_BINS, _SMOOTHING_SAMPLES
    lag, power = (gaussian_filter(slope * other, reach) for other in (here - there, slope))
    return np.asarray(lag / (power + 1e-3 * power.mean() + 1e-300)).clip(-_STEEPEST, _STEEPEST)


def _interpolator(at: Integers, later: Floats, shape: tuple[int, ...]) -> scipy.sparse.csr_array:
    """Reads an image a little after some of its samples, by Lagrange interpolation."""
    weights = np.ones((len(at), len(_NODES)), np.float32)
    for column, node in enumerate(_NODES):
        for other in _NODES[node != _NODES]:
            weights[:, column] *= (later - other) / (node - other)
    time = at[:, None] % shape[-1]
    columns = at[:, None] - time + (time + _NODES).clip(0, shape[-1] - 1)
    starts = np.arange(len(at) + 1) * len(_NODES)
    size = len(at), int(np.prod(shape))
    return scipy.sparse.csr_array((weights.ravel(), columns.ravel(), starts), shape=size)
