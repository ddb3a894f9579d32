"""The daily attributes: what changed in the reservoir, against what did not above it."""

from dataclasses import dataclass

import numpy as np
import scipy.fft
from scipy.special import ndtr, stdtrit

from edge.science.attributes.compare import gain_pct
from edge.science.attributes.repeatability import nrms_pct, predictability_pct
from edge.science.attributes.time_shift import Shift, advance, correlation_error, measure_shift
from survey.arrays import Booleans, Floats

# Standard errors. Of bins that did not change, about three in a thousand pass by chance.
SIGNIFICANT = 3.0
# The fit of a shift and a gain uses up two of the noise's degrees of freedom.
_FITTED, _LEAST_FREEDOM = 2, 6
# Rounding makes shifts of this size, and errors to match, even from identical days.
_LEAST_ERROR_S = 1e-7


@dataclass(frozen=True)
class Windows:
    above: slice
    reservoir: slice
    below: slice


@dataclass(frozen=True, eq=False)
class _Delay:
    """The shifts above and below the reservoir, and what builds up between them, in samples."""

    above: Shift
    below: Shift

    @classmethod
    def between(cls, base: Floats, monitor: Floats, windows: Windows) -> "_Delay":
        return cls(*(measure_shift(base, monitor, w) for w in (windows.above, windows.below)))

    @property
    def samples(self) -> Floats:
        return self.below.samples - self.above.samples

    @property
    def ambiguous(self) -> Booleans:
        return self.above.ambiguous | self.below.ambiguous

    @property
    def error(self) -> Floats:
        return np.asarray(np.hypot(self.above.error, self.below.error))


@dataclass(frozen=True, eq=False)
class _TTest:
    """Student's t-test of each bin's shift, whose error is itself estimated from few samples."""

    freedom: Floats
    least_error: float

    def error(self, shift: Shift | _Delay) -> Floats:
        unbiased = shift.error * np.sqrt(self.freedom / (self.freedom - _FITTED))
        return np.asarray(np.maximum(unbiased, self.least_error))

    def is_significant(self, *shifts: Shift | _Delay) -> Booleans:
        limit = stdtrit(self.freedom, ndtr(SIGNIFICANT))
        return np.asarray(np.all([abs(s.samples) > limit * self.error(s) for s in shifts], axis=0))


def reservoir_attributes(
    base: Floats,
    monitor: Floats,
    windows: Windows,
    rate_hz: float,
    in_todays_weather: tuple[Floats, Floats] | None = None,
) -> dict[str, Floats]:
    """The time shift, amplitude and repeatability columns, of finite (bin, time) images.

    Shifts are best measured `in_todays_weather`, where neither side's noise has been filtered.
    Amplitudes need the same ghosts every day.
    """
    base, monitor = base.astype(float), monitor.astype(float)
    expected, observed = (image.astype(float) for image in in_todays_weather or (base, monitor))
    columns, delay = _shifts(expected, observed, windows, rate_hz)
    return columns | _amplitudes(base, monitor, delay, windows)


def reservoir_shifts(
    base: Floats, monitor: Floats, windows: Windows, rate_hz: float
) -> dict[str, Floats]:
    """The columns of the delay through the reservoir, alone."""
    columns, _ = _shifts(base.astype(float), monitor.astype(float), windows, rate_hz)
    names = "time_shift_ms", "time_shift_error_ms", "significant", "cycle_skip"
    return {name: columns[name] for name in names}


def _shifts(
    base: Floats, monitor: Floats, windows: Windows, rate_hz: float
) -> tuple[dict[str, Floats], _Delay]:
    """The time shifts, and the repeatability that their errors rest on.

    Near-surface ringing brings unshifted waves below the reservoir, mostly at low frequencies. The
    traces' slopes have less of it, and the same shift, so that is where it is measured. But their
    cycles are more alike, and they heed aliased noise more: the traces must bear them out.
    """
    delay = _Delay.between(_slopes(base), _slopes(monitor), windows)
    plain = _Delay.between(base, monitor, windows)
    skipped = delay.ambiguous & (plain.ambiguous | ~(abs(plain.samples - delay.samples) < 0.5))

    quiet = base[:, windows.above], monitor[:, windows.above]
    nrms, predictability = nrms_pct(*quiet), predictability_pct(*quiet)
    freedom, ms_a_sample = _freedom(quiet[1] - quiet[0]), 1e3 / rate_hz
    t_test = _TTest(np.maximum(freedom, _LEAST_FREEDOM), _LEAST_ERROR_S * rate_hz)
    leaked = t_test.is_significant(delay.above, plain.above) & ~plain.above.ambiguous
    columns = {
        "time_shift_ms": ms_a_sample * delay.samples,
        "time_shift_error_ms": ms_a_sample * t_test.error(delay),
        "significant": (t_test.is_significant(delay, plain) & ~skipped).astype(float),
        "cycle_skip": skipped.astype(float),
        "overburden_shift_ms": ms_a_sample * delay.above.samples,
        "overburden_shift_error_ms": ms_a_sample * t_test.error(delay.above),
        "overburden_significant": leaked.astype(float),
        "nrms_pct": nrms,
        "nrms_error_pct": nrms / np.sqrt(2 * freedom),
        "predictability_pct": predictability,
        "predictability_error_pct": abs(100 - predictability) * np.sqrt(2 / freedom),
    }
    return columns, delay


def _amplitudes(
    base: Floats, monitor: Floats, delay: _Delay, windows: Windows
) -> dict[str, Floats]:
    noise, reservoir = (monitor - base)[:, windows.above], base[:, windows.reservoir]
    # Half of the delay has built up by the middle of the reservoir.
    middle = advance(monitor, delay.above.samples + delay.samples / 2)[:, windows.reservoir]
    # What is left of the weather changes whole patches' strength, which no one bin can show.
    # It is balanced to nothing above the reservoir, so the reservoir is given half of that below.
    under = advance(monitor, delay.below.samples)[:, windows.below]
    common_pct = np.nanmedian(abs(gain_pct(base[:, windows.below], under))) / 2
    return {
        "amplitude_pct": gain_pct(reservoir, middle),
        "amplitude_error_pct": np.hypot(_gain_error_pct(reservoir, noise), common_pct),
    }


def _slopes(traces: Floats) -> Floats:
    return np.diff(traces, prepend=traces[:, :1])


def _gain_error_pct(base: Floats, noise: Floats) -> Floats:
    """The gain's standard error, from noise above the reservoir, whose own window is too short."""
    length = max(base.shape[1], noise.shape[1])
    probe = np.pad(base, ((0, 0), (0, length - base.shape[1])))
    repeated = np.pad(noise, ((0, 0), (0, length - noise.shape[1])), mode="wrap")
    with np.errstate(invalid="ignore", divide="ignore"):
        return np.asarray(100 * correlation_error(repeated, probe) / np.vecdot(base, base))


def _freedom(noise: Floats) -> Floats:
    """Degrees of freedom: how many independent samples band-limited noise amounts to."""
    power = abs(scipy.fft.fft(noise)) ** 2 + 1e-100
    # A periodogram's square is on average twice the spectrum's.
    return np.asarray(2 * power.sum(axis=1) ** 2 / np.sum(power**2, axis=1))
