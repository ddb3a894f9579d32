"""Two images of different geometry, each seen through the other's point-spread functions.

A survey's image is m = H r, where each column of H is the point-spread function of one scatterer.
Lecerf and Bessellievre compare H₁m₀ with H₀m₁, which agree only where H₀ and H₁ commute. Beside a
gap they do not. So here

    r₀ = H₁ (H₀ + H₁ + ε)⁻¹ m₀        r₁ = H₀ (H₀ + H₁ + ε)⁻¹ m₁

whose two operators on r are equal for any H₀ and H₁, as ε goes to zero. Like resistors in parallel,
they pass only what both surveys illuminate. Reflections vary with offset, so each range of offsets
is treated alone.

H is wrong by a few per cent, and so would the change be, by as much of the whole image. So the
change is found after the beds that fit both surveys have been taken out of both.
"""

from collections.abc import Sequence

import numpy as np

from edge.science.joint.acquisition import Acquisition, stacked
from edge.science.joint.beds import Beds, SharedBeds
from edge.science.joint.direct_waves import DirectWaves
from edge.science.joint.solver import solve
from edge.science.joint.structure import Structure
from survey.arrays import Floats
from survey.runtime.progress import Track, untracked

OFFSET_WAVELENGTHS = 3.0
_STEPS = 14
# As shares of the usual fold.
_DAMPING, _LEAST_SHARED = 0.03, 0.2
_HELD_UNDER_MUTE = 0.1


def cross_images(
    base: Acquisition, monitor: Acquisition, track: Track = untracked
) -> tuple[Floats, Floats]:
    """The two (bin, time) images, and each bin's shared fold."""
    frame = base.frame
    folds = np.array([survey.fold_by_offset() for survey in (base, monitor)])
    folds = frame.smooth(folds[..., None], frame.layout.aperture_m / 3, 0)[..., 0]
    records = base.survey.records, *_residuals([base, monitor])
    gathers = np.array(list(map(Acquisition.plain_gathers, (base, base, monitor), records)))
    images, shared = np.zeros((2, *gathers.shape[2:]), np.float32), np.zeros(folds.shape[-1])
    for offset in track(np.flatnonzero(folds.any(axis=2).all(axis=0)).tolist(), "Imaging"):
        ours, theirs = folds[:, offset]
        damping = _DAMPING * np.average(ours + theirs, weights=ours + theirs)
        whole, before, after = _solve(base, monitor, offset, damping, gathers[:, offset])
        images += monitor.point_spread(whole, offset)
        images[1] += base.point_spread(after, offset) - monitor.point_spread(before, offset)
        shared += ours * theirs / (ours + theirs + damping)
    usual = np.average(shared, weights=shared + 1e-30)
    return images / np.maximum(shared, _LEAST_SHARED * usual + 1e-30)[:, None], 2 * shared


def _residuals(pair: Sequence[Acquisition]) -> list[Floats]:
    """Each survey's records, less its direct waves and the beds that fit both."""
    direct = (DirectWaves(one.survey, one.frame).fit(one.survey.records) for one in pair)
    reflections = [one.survey.records - waves for one, waves in zip(pair, direct, strict=True)]
    frame = pair[0].frame
    structure = Structure.flat(frame).following(stacked(pair, reflections, frame.imager.blank()))
    views = [Beds(one.survey, structure) for one in pair]
    mutes = [one.mute for one in pair]
    shared = SharedBeds(views, (mute + _HELD_UNDER_MUTE for mute in mutes))
    beds = shared.fit(reflections, lambda records: map(np.multiply, mutes, records))
    return list(map(np.subtract, reflections, shared.model(beds)))


def _solve(
    base: Acquisition, monitor: Acquisition, offset: int, damping: float, images: Floats
) -> Floats:
    """(H₀ + H₁ + ε)⁻¹ of the images, as one system so that stopping early filters them alike."""

    def both(trials: Floats) -> Floats:
        seen = [base.point_spread(m, offset) + monitor.point_spread(m, offset) for m in trials]
        return np.asarray(seen + damping * trials)

    return solve(both, images, _STEPS)
