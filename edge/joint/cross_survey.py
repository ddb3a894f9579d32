"""Two images of different geometry, each seen through the other's point-spread functions.

A survey's image is m = H r, where each column of H is the point-spread function of one scatterer.
Lecerf and Bessellievre compare H₁m₀ with H₀m₁, which agree only where H₀ and H₁ commute. Beside a
gap they do not. So here

    r₀ = H₁ (H₀ + H₁ + ε)⁻¹ m₀        r₁ = H₀ (H₀ + H₁ + ε)⁻¹ m₁

whose two operators on r are equal for any H₀ and H₁, as ε goes to zero. Like resistors in parallel,
they pass only what both surveys illuminate. Reflections vary with offset, so each range of offsets
is treated alone.
"""

import numpy as np
from scipy.sparse.linalg import LinearOperator, cg

from edge.joint.acquisition import Acquisition
from survey.arrays import Floats
from survey.progress import Track, untracked

OFFSET_WAVELENGTHS = 3.0
_STEPS = 14
# As shares of the usual fold.
_DAMPING, _LEAST_SHARED = 0.03, 0.2


def cross_images(
    base: Acquisition, monitor: Acquisition, track: Track = untracked
) -> tuple[Floats, Floats]:
    """The two (bin, time) images, and each bin's shared fold."""
    frame = base.frame
    folds = np.array([survey.fold_by_offset() for survey in (base, monitor)])
    folds = frame.smooth(folds[..., None], frame.layout.aperture_m / 3, 0)[..., 0]
    first, second = base.plain_gathers(), monitor.plain_gathers()
    images, shared = np.zeros((2, *first.shape[1:]), np.float32), np.zeros(folds.shape[-1])
    for offset in track(np.flatnonzero(folds.any(axis=2).all(axis=0)).tolist(), "Imaging"):
        ours, theirs = folds[:, offset]
        damping = _DAMPING * np.average(ours + theirs, weights=ours + theirs)
        solved = _solve(base, monitor, offset, damping, np.array([first[offset], second[offset]]))
        images[0] += monitor.point_spread(solved[0], offset)
        images[1] += base.point_spread(solved[1], offset)
        shared += ours * theirs / (ours + theirs + damping)
    usual = np.average(shared, weights=shared + 1e-30)
    return images / np.maximum(shared, _LEAST_SHARED * usual + 1e-30)[:, None], 2 * shared


def _solve(
    base: Acquisition, monitor: Acquisition, offset: int, damping: float, images: Floats
) -> Floats:
    """As one system, so that stopping early filters both images alike."""

    def both(flat: Floats) -> Floats:
        trials = flat.reshape(images.shape).astype(np.float32)
        seen = [base.point_spread(m, offset) + monitor.point_spread(m, offset) for m in trials]
        return np.asarray(seen + damping * trials).ravel()

    system = LinearOperator((images.size, images.size), both, dtype=float)
    solution, _ = cg(system, images.ravel().astype(float), maxiter=_STEPS)
    return np.asarray(solution.reshape(images.shape), np.float32)
