"""The M-NMO and M-PSTM velocity scan (Cotton, Chauris, Forgues and Hardouin, 2018).

Interfaces stay put while the velocity above them goes from v₀ to v, so the monitor's traces are
read at (v₀/v)·√(t² + x²/v₀²), and v is scanned for the image that aligns with the baseline's.

To first order, scaling every trace's time by 1 + e scales the image's time by 1 + κe. κ is the
mean obliquity of the rays that make the bin, for a stack and a migration alike. So the scan is run
on the image, which unlike the traces has had the weather taken out, and κ is divided out after.
"""

import numpy as np
from numpy.polynomial import polynomial
from scipy.special import i0

from edge.science.attributes.time_shift import window_taper
from edge.science.reservoir.dix import interval_change
from survey.arrays import Floats

_TRIALS_A_PERIOD = 8
_FITTED_TRIALS = np.arange(-3, 4)
_NEWTON_ROUNDS = 4
_SINC_REACH, _SINC_BETA = 12, 8.0
_STEEPEST_SINE = 0.9


def obliquity(offset_m: Floats, time_s: float, vrms: Floats, interval: Floats) -> Floats:
    """How much more a bed's change delays a moved-out reflection than a vertical one.

    The slanting path through the bed gives one 1/cos θ, and the stretch of moveout the other.
    """
    slant_s = np.hypot(time_s, offset_m / vrms)
    sine = np.minimum(offset_m * interval / (vrms**2 * slant_s), _STEEPEST_SINE)
    return np.asarray(slant_s / time_s / np.sqrt(1 - sine**2))


def scan_delay(
    base: Floats, monitor: Floats, window: slice, reach: float, shortest_period: float
) -> Floats:
    """The delay that the best velocity implies, in a window of (bin, time) images.

    All times are in samples. NaN where an image is silent, or the best lies beyond `reach`.
    """
    times = np.arange(window.start, window.stop)
    spacing = shortest_period / _TRIALS_A_PERIOD
    count = int(reach / spacing) + 1 + _FITTED_TRIALS[-1]
    step = spacing / times.mean()
    taper = window_taper(len(times)).astype(np.float32)
    target, scores = base[:, window] * taper, []
    with np.errstate(invalid="ignore", divide="ignore"):
        for trial in range(-count, count + 1):
            read = _read_at(monitor, times * (1 + trial * step))
            scores.append(np.vecdot(read, target) / np.sqrt(read**2 @ taper))
        stretch = step * (_peak(np.column_stack(scores).astype(float)) - count)
        # A stretch stands for a delay at the time where the window's events are.
        steepness = np.gradient(base[:, window], axis=1) ** 2 * taper
        return np.asarray(stretch * (steepness @ times**2) / (steepness @ times))


def velocity_change(horizons_s: Floats, delays_s: Floats, obliquities: Floats) -> Floats:
    """(bin, interval) relative changes, from the (bin, horizon) delays of the image."""
    ratios = horizons_s / (horizons_s + delays_s / obliquities[:, None])
    return interval_change(horizons_s, ratios)


def _read_at(traces: Floats, times: Floats) -> Floats:
    """Kaiser-windowed sinc interpolation."""
    first = max(int(times[0]) - _SINC_REACH, 0)
    last = min(int(times[-1]) + _SINC_REACH + 1, traces.shape[1])
    apart = times - np.arange(first, last)[:, None]
    inside = 1 - (apart / _SINC_REACH) ** 2
    kaiser = np.where(inside > 0, i0(_SINC_BETA * np.sqrt(abs(inside))) / i0(_SINC_BETA), 0)
    return np.asarray(traces[:, first:last] @ (np.sinc(apart) * kaiser).astype(traces.dtype))


def _peak(scores: Floats) -> Floats:
    """Where each row is highest, between its columns. A parabola would be microseconds wrong."""
    best = np.nan_to_num(scores).argmax(axis=1)
    centre = np.clip(best, _FITTED_TRIALS[-1], scores.shape[1] - 1 - _FITTED_TRIALS[-1])
    around = np.take_along_axis(scores, centre[:, None] + _FITTED_TRIALS, axis=1)
    powers = np.linalg.inv(polynomial.polyvander(_FITTED_TRIALS, len(_FITTED_TRIALS) - 1))
    slope = polynomial.polyder(powers @ around.T)
    bend, place = polynomial.polyder(slope), np.zeros(len(scores))
    for _ in range(_NEWTON_ROUNDS):
        rise, curve = (polynomial.polyval(place, terms, tensor=False) for terms in (slope, bend))
        place = np.clip(place - rise / curve, -1, 1)
    return np.where(best == centre, centre + place, np.nan)
