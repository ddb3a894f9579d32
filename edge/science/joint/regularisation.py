"""The penalties of joint imaging, on the surveys' images followed by the shared gathers.

They are relative to the data's own weight at the same time in the image, so they do not depend on
units, depth or fold.
"""

from dataclasses import dataclass

import numpy as np
import scipy.fft
from scipy.linalg import cho_solve_banded, cholesky_banded
from scipy.ndimage import gaussian_filter1d

from edge.science.joint.dips import roughness_along_dip
from edge.science.joint.frame import Frame
from survey.arrays import Floats

_CALENDAR, _SPARSITY = 0.005, 10.0
_IMAGE_DAMPING, _GATHER_DAMPING = 0.003, 0.03
# In wavelengths: how far along the beds the changes and the gathers are smooth.
_IMAGE_REACH, _GATHER_REACH = 0.35, 0.7
# This share of the site's windows is taken to be unchanged. A change is small up to so many times
# the power found there.
_QUIET_SHARE, _SMALL_CHANGE = 0.3, 4.0
_CHANGE_REACH_S, _BACKGROUND_REACH_S = 0.01, 0.05
_LEAST_ILLUMINATION = 0.05


@dataclass(frozen=True)
class Penalties:
    """Factors on the built-in weights."""

    dip: float = 1.0
    calendar: float = 1.0
    sparsity: float = 1.0


class Regularisation:
    """The penalties as one quadratic, for a round. `stacks` are the surveys' images so far.

    It acts on the surveys' near images, their far ones and the gathers, in that order.
    """

    def __init__(
        self, frame: Frame, penalties: Penalties, illumination: Floats, stacks: Floats
    ) -> None:
        self._frame, count = frame, len(stacks)
        wavelength_m = frame.layout.wavelength_m
        typical = illumination[:, illumination.any(axis=(0, 2))].mean(axis=1, keepdims=True)
        typical[:count] = typical[:count].mean(axis=0)
        typical = gaussian_filter1d(typical, _BACKGROUND_REACH_S * frame.layout.rate_hz)
        self._scale = np.maximum(typical, 1e-3 * typical.max())

        is_image = np.arange(len(illumination))[:, None, None] < 2 * count
        self._damping = np.where(is_image, _IMAGE_DAMPING, _GATHER_DAMPING).astype(np.float32)
        reach = np.where(is_image, _IMAGE_REACH, _GATHER_REACH)
        bins = reach * wavelength_m / frame.layout.grid.bin_m
        self._dip = (penalties.dip * bins**2).astype(np.float32)
        self._roughness = roughness_along_dip(stacks.mean(axis=0).reshape(frame.shape))

        held = 1 / (1 + _prominence(frame, stacks) ** 2)
        tie = penalties.calendar * _CALENDAR + penalties.sparsity * _SPARSITY * held
        self._ties = np.zeros((len(illumination) + 1, *illumination.shape[1:]), np.float32)
        for first in (0, count):
            self._ties[first + 1 : first + count] = tie * self._scale[first]

        own = frame.smooth(illumination, frame.layout.aperture_m / 2, 2 * _CHANGE_REACH_S)
        own += _LEAST_ILLUMINATION * self._scale
        bands = np.array([-self._ties[:-1], own + self._ties[:-1] + self._ties[1:]], float)
        self._factor = cholesky_banded(np.moveaxis(bands, 1, -1).reshape(2, -1))

    def hessian(self, images: Floats) -> Floats:
        root = np.sqrt(self._scale)
        scaled = images * root
        rough = self._roughness.T @ (self._roughness @ scaled.reshape(len(images), -1).T)
        tension = self._ties * np.diff(images, axis=0, prepend=images[:1], append=images[-1:])
        smooth = self._damping * scaled + self._dip * rough.T.reshape(images.shape)
        return np.asarray(root * smooth - np.diff(tension, axis=0))

    def precondition(self, images: Floats) -> Floats:
        """Roughly undo the whole system: exactly along the calendar, and across as if flat."""
        by_sample = self._smooth(images).reshape(len(images), -1).T
        solved = cho_solve_banded((self._factor, False), by_sample.ravel(), check_finite=False)
        return self._smooth(solved.reshape(by_sample.shape).T.reshape(images.shape))

    def _smooth(self, images: Floats) -> Floats:
        rows, columns = (
            4 * np.sin(np.pi / 2 * np.arange(n) / n) ** 2 for n in self._frame.shape[:2]
        )
        gain = (1 + self._dip * np.add.outer(rows, columns)) ** -0.5
        cubes = images.reshape(len(images), *self._frame.shape)
        spectra = scipy.fft.dctn(cubes, axes=(1, 2), norm="ortho") * gain[..., None]
        return np.asarray(scipy.fft.idctn(spectra, axes=(1, 2), norm="ortho")).reshape(images.shape)


def _prominence(frame: Frame, stacks: Floats) -> Floats:
    """The power of the change at each place, where one is the most that noise would explain.

    It is judged against the quiet parts of these same images, so a change that has so far been held
    back stands out as well as a free one. One measure serves all the surveys: what changed once may
    well change again.
    """
    wavelength_m, windows = frame.layout.wavelength_m, frame.layout.windows
    change = frame.smooth(np.var(stacks, axis=0, dtype=float), 0.7 * wavelength_m, _CHANGE_REACH_S)
    change /= frame.smooth(stacks[0] ** 2, 7 * wavelength_m, 2 * _BACKGROUND_REACH_S) + 1e-30
    quiet = change[frame.site_bins, windows.above.start : windows.below.stop]
    return np.asarray(change / (_SMALL_CHANGE * np.quantile(quiet, _QUIET_SHARE) + 1e-12))
