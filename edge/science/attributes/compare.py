"""The 4D attributes of trace pairs, each in one window."""

import numpy as np

from edge.science.attributes.repeatability import nrms_pct, predictability_pct
from edge.science.attributes.time_shift import advance, clear_of_ends, measure_shift, roll_off
from survey.arrays import Floats


def window_of(times_s: tuple[float, float], rate_hz: float) -> slice:
    """The samples from the first time up to, but not including, the second. At least three."""
    first, last = (round(time_s * rate_hz) for time_s in times_s)
    return slice(first, max(last, first + 3))


def gain_pct(base: Floats, aligned: Floats) -> Floats:
    """The least-squares gain of the aligned monitor against the base, less one."""
    with np.errstate(invalid="ignore", divide="ignore"):
        return np.asarray(100 * (np.vecdot(aligned, base) / np.vecdot(base, base) - 1))


def compare_traces(
    base: Floats, monitor: Floats, window: slice, rate_hz: float
) -> dict[str, Floats]:
    """Time shift, amplitude, NRMS and predictability, of finite (trace, time) pairs."""
    base, monitor = base.astype(float), monitor.astype(float)
    shift = measure_shift(base, monitor, window)
    weight = clear_of_ends(shift.samples, window, monitor.shape[1])
    target = weight * roll_off(base)[:, window]
    aligned = weight * advance(roll_off(monitor), shift.samples)[:, window]
    measured = np.isfinite(shift.samples)
    return {
        "time_shift_ms": 1e3 * shift.samples / rate_hz,
        "amplitude_pct": np.where(measured, gain_pct(target, aligned), np.nan),
        "nrms_pct": nrms_pct(base[:, window], monitor[:, window]),
        "predictability_pct": predictability_pct(base[:, window], monitor[:, window]),
        "time_shift_error_ms": 1e3 * shift.error / rate_hz,
        "cycle_skip": np.where(measured, shift.ambiguous, np.nan),
    }
