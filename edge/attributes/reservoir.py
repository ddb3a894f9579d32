"""The daily attributes: what changed in the reservoir, against what did not above it."""

from dataclasses import dataclass

import numpy as np
import scipy.fft
from scipy.special import ndtr, stdtrit

from edge.attributes.compare import gain_pct
from edge.attributes.repeatability import nrms_pct, predictability_pct
from edge.attributes.time_shift import Shift, advance, measure_shift, spread
from survey.arrays import Floats

# Standard errors. Of bins that did not change, about three in a thousand pass by chance.
SIGNIFICANT = 3.0
# The fit of a shift and a gain uses up two of the noise's degrees of freedom.
_FITTED, _LEAST_FREEDOM = 2, 6
# Rounding makes shifts of this size, and errors to match, even from identical days.
_LEAST_ERROR_MS = 1e-4


@dataclass(frozen=True)
class Windows:
    above: slice
    reservoir: slice
    below: slice


def reservoir_attributes(
    base: Floats, monitor: Floats, windows: Windows, rate_hz: float
) -> dict[str, Floats]:
    """Columns by name, for finite (bin, time) images."""
    base, monitor = base.astype(float), monitor.astype(float)
    above, below = (_shift_of_slopes(base, monitor, w) for w in (windows.above, windows.below))
    shift_ms = 1e3 * (below.samples - above.samples) / rate_hz
    skipped = above.ambiguous | below.ambiguous

    # Half of the delay has built up by the middle of the reservoir.
    aligned = advance(monitor, (above.samples + below.samples) / 2)
    quiet = base[:, windows.above], monitor[:, windows.above]
    noise, reservoir = quiet[1] - quiet[0], base[:, windows.reservoir]
    nrms, predictability, freedom = nrms_pct(*quiet), predictability_pct(*quiet), _freedom(noise)
    independent = np.maximum(freedom, _LEAST_FREEDOM)
    error = np.hypot(above.error, below.error) * np.sqrt(independent / (independent - _FITTED))
    error_ms = np.maximum(1e3 * error / rate_hz, _LEAST_ERROR_MS)
    # The error is itself estimated from few samples, so the limit is Student's.
    limit_ms = stdtrit(independent, ndtr(SIGNIFICANT)) * error_ms
    # What is left of the weather changes all bins' strength together, which no one bin can show.
    # It is levelled to nothing above the reservoir, so the reservoir is given half of that below.
    common_pct = np.nanmedian(
        gain_pct(base[:, windows.below], advance(monitor, below.samples)[:, windows.below])
    )
    return {
        "time_shift_ms": shift_ms,
        "amplitude_pct": gain_pct(reservoir, aligned[:, windows.reservoir]),
        "nrms_pct": nrms,
        "predictability_pct": predictability,
        "time_shift_error_ms": error_ms,
        "amplitude_error_pct": np.hypot(_gain_error_pct(reservoir, noise), common_pct / 2),
        "nrms_error_pct": nrms / np.sqrt(2 * freedom),
        "predictability_error_pct": abs(100 - predictability) * np.sqrt(2 / freedom),
        "significant": ((abs(shift_ms) > limit_ms) & ~skipped).astype(float),
        "cycle_skip": skipped.astype(float),
    }


def _shift_of_slopes(base: Floats, monitor: Floats, window: slice) -> Shift:
    """Near-surface ringing brings unshifted waves below the reservoir, mostly at low frequencies.

    The traces' slopes have less of it, and the same shift. Their cycles are more alike, though, so
    a doubt about the cycle is put to the traces themselves.
    """
    before, after = (np.diff(traces, prepend=traces[:, :1]) for traces in (base, monitor))
    shift = measure_shift(before, after, window)
    if (doubted := np.flatnonzero(shift.ambiguous)).size:
        plain = measure_shift(base[doubted], monitor[doubted], window)
        agreed = abs(plain.samples - shift.samples[doubted]) < 0.5
        shift.ambiguous[doubted] = plain.ambiguous | ~agreed
    return shift


def _gain_error_pct(base: Floats, noise: Floats) -> Floats:
    """The reservoir's window is too short, and too changed, to show its own noise."""
    length = max(base.shape[1], noise.shape[1])
    probe = np.pad(base, ((0, 0), (0, length - base.shape[1])))
    repeated = np.pad(noise, ((0, 0), (0, length - noise.shape[1])), mode="wrap")
    with np.errstate(invalid="ignore", divide="ignore"):
        return np.asarray(100 * spread(repeated, probe) / np.vecdot(base, base))


def _freedom(noise: Floats) -> Floats:
    """How many independent samples band-limited noise amounts to."""
    power = abs(scipy.fft.fft(noise)) ** 2 + 1e-100
    # A periodogram's square is on average twice the spectrum's.
    return np.asarray(2 * power.sum(axis=1) ** 2 / np.sum(power**2, axis=1))
