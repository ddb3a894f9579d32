"""A few numbers a day that describe the weather, from waves that never saw the reservoir."""

import numpy as np

from edge.conditioning.spread import Spread
from survey.arrays import Booleans, Complexes, Floats

MOST_INDICES = 8
_DIRECT_S = (-0.015, 0.045)
_IMPUTING_ROUNDS = 8


def direct_waves(shots: Floats, good: Booleans, spread: Spread, before_s: float) -> Floats:
    """Each receiver's direct wave and its ghost from the nearest source, at unit energy.

    They are NaN where the trace is bad, or where they come too late to be clear of the reservoir.
    """
    receiver = np.arange(len(spread.receivers))
    # A module does not hear itself.
    itself = (
        np.equal.outer(spread.sources.ids, spread.receivers.ids) & spread.receivers.is_volumetric
    )
    source = np.where(itself, np.inf, spread.offset_m).argmin(axis=0)
    start_s = np.maximum(spread.direct_s[source, receiver] + _DIRECT_S[0], 0)
    length_s = _DIRECT_S[1] - _DIRECT_S[0]
    samples = np.rint(start_s * spread.rate_hz).astype(int)[:, None] + np.arange(
        round(length_s * spread.rate_hz)
    )
    waves = shots[source[:, None], receiver[:, None], np.minimum(samples, shots.shape[-1] - 1)]
    size = np.linalg.norm(waves.astype(float), axis=1)
    usable = good[source, receiver] & (start_s + length_s < before_s) & (size > 0)
    return np.asarray(waves / np.where(usable, size, np.nan)[:, None])


def ghost_model(direct: Floats, *reflections: Complexes) -> Floats:
    """One vector, in which every receiver and every array weighs about the same."""
    ratios = [ratio.ravel() / np.sqrt(ratio.shape[1]) for ratio in reflections if ratio.size]
    return np.concatenate(
        [direct.ravel(), *(r.real for r in ratios), *(r.imag for r in ratios)]
    ).astype(np.float32)


def weather_indices(models: Floats, baseline: Booleans) -> Floats:
    """The principal components of (day, value) ghost models, as (day, index), zero on the baseline.

    The first follows the wetness of the whole site. Later ones hold its curvature, and weather
    that differs from place to place. Gaps are filled from the components themselves.
    """
    known = np.isfinite(models)
    values = np.where(known, models, 0).astype(float)
    values = np.where(known, values - values.sum(axis=0) / np.maximum(known.sum(axis=0), 1), 0)
    count = int(np.clip(len(models) - 3, 1, MOST_INDICES))
    gapped = np.flatnonzero(~known.all(axis=0) & known.any(axis=0))
    for _ in range(_IMPUTING_ROUNDS if gapped.size else 0):
        basis = _components(values, min(count, 3))
        holed = values[:, gapped]
        holed = np.where(known[:, gapped], holed, basis @ (basis.T @ holed))
        values[:, gapped] = holed - holed.mean(axis=0)
    indices = _components(values, count)
    return np.asarray(indices - indices[baseline].mean(axis=0))


def _components(values: Floats, count: int) -> Floats:
    """Those with any variance at all: in still weather there are none."""
    variances, vectors = np.linalg.eigh(values @ values.T)
    return np.asarray(vectors[:, variances > max(1e-10 * variances[-1], 1e-20)][:, ::-1][:, :count])
