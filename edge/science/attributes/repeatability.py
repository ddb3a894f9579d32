"""NRMS and predictability (Kragh and Christie, 2002), of (trace, time) arrays cut to a window."""

import numpy as np

from survey.arrays import Floats

_LAGS = 5
_LAG_WEIGHTS = _LAGS + 1 - abs(np.arange(-_LAGS, _LAGS + 1))


def nrms_pct(base: Floats, monitor: Floats) -> Floats:
    """200·rms(a − b) / (rms a + rms b): 0 for equal traces, 141 for unrelated, 200 for opposite."""
    difference, a, b = (np.linalg.norm(x, axis=-1) for x in (base - monitor, base, monitor))
    with np.errstate(invalid="ignore"):
        return np.asarray(200 * difference / (a + b))


def predictability_pct(base: Floats, monitor: Floats) -> Floats:
    """100·Σφab² / Σφaa·φbb over a few lags. It is blind to gain and polarity.

    The lags are weighted by a triangle, whose spectrum is nowhere negative. That keeps the result
    within 0 to 100, which equal weights do not.
    """
    cross = _correlation(base, monitor)
    autos = _correlation(base, base) * _correlation(monitor, monitor)
    with np.errstate(invalid="ignore", divide="ignore"):
        return np.asarray(100 * (_LAG_WEIGHTS @ cross**2) / (_LAG_WEIGHTS @ autos))


def _correlation(a: Floats, b: Floats) -> Floats:
    padded, length = np.pad(b, ((0, 0), (_LAGS, _LAGS))), a.shape[-1]
    return np.array([np.vecdot(a, padded[:, lag : lag + length]) for lag in range(2 * _LAGS + 1)])
