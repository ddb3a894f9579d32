"""Tying the image to a well log, once, on the baseline.

One scale factor would not do: the image keeps the ghost of every station that is not a vertical
array, and the earth has dulled it. So a short filter is fitted from the band-passed log to the
image at the well. That gives scale, polarity, phase and ghosts together, as the image's wavelet.
"""

from dataclasses import dataclass

import numpy as np
import scipy.fft
from scipy.integrate import cumulative_trapezoid

from edge.science.reservoir.wavelet import Wavelet
from survey.arrays import Floats
from survey.errors import GroundtoneError
from survey.formats.las import WellLog

# The logs of other earths reach 0.5 by chance.
LEAST_MATCH = 0.6
_FINE = 16
_LEAD_S = 0.012
_TAPS_A_PERIOD = 2.5
_DAMPINGS = np.logspace(-4, 0, 9)
# A sonic tool and a seismic wave differ in speed by a few percent.
_STRETCHES = 1 + np.linspace(-0.03, 0.03, 13)
_SLIDES_S = np.linspace(-0.06, 0.06, 13)
_SHORTEST_S = 0.1
# A ghost can be as strong as its primary, but never earlier.
_PRIMARY_SHARE = 0.6


@dataclass(frozen=True, eq=False)
class Tie:
    """A well tie. `match` is the share of the image's energy in `window` that the log predicts.

    `log_impedance` is ln Z at each sample, level beyond the log's ends. `top_m` is the log's depth
    at the reservoir's top.
    """

    wavelet: Wavelet
    match: float
    window: slice
    recorded: Floats
    synthetic: Floats
    log_impedance: Floats
    top_m: float


@dataclass(frozen=True, eq=False)
class WellTrace:
    """The image at the well. `ghost_s` is the most by which a ghost can follow its primary."""

    samples: Floats
    window: slice
    top_s: float
    ghost_s: float
    band: Wavelet


def tie_log(log: WellLog, trace: WellTrace, top_m: float, slide: bool) -> Tie:
    """Tie a log whose depth at `trace.top_s` is `top_m`. With `slide`, that is a first guess."""
    elapsed_s = cumulative_trapezoid(2 / log.velocity, log.depth_m, initial=0)
    if not slide and not log.depth_m[0] <= top_m <= log.depth_m[-1]:
        raise GroundtoneError(f"{_span(log)}, and reservoir.log_top_m is {top_m:g}")
    beyond_m = top_m - np.clip(top_m, log.depth_m[0], log.depth_m[-1])
    elapsed_s -= np.interp(top_m, log.depth_m, elapsed_s) + 2 * beyond_m / log.velocity.mean()

    def best(slides_s: Floats) -> tuple[Tie, float]:
        trials = (
            (_fit(log, trace.top_s + slide_s + stretch * elapsed_s, trace), float(slide_s))
            for slide_s in slides_s
            for stretch in _STRETCHES
        )
        if not (ties := [(tie, slide_s) for tie, slide_s in trials if tie]):
            raise GroundtoneError(
                f"{_span(log)}, too little of the rock around the reservoir at about {top_m:.0f} m"
            )
        return max(ties, key=lambda trial: trial[0].match)

    tie, slide_s = best(_SLIDES_S if slide else np.zeros(1))
    if slide:
        tie, _ = best(np.array([slide_s + _primary_s(tie.wavelet, trace.ghost_s)]))
    if tie.match < LEAST_MATCH:
        raise GroundtoneError(
            f"the log foretells only {max(tie.match, 0):.0%} of the image at the well, and "
            f"{LEAST_MATCH:.0%} is needed; check reservoir.well_m and reservoir.log_top_m"
        )
    return tie


def _fit(log: WellLog, time_s: Floats, trace: WellTrace) -> Tie | None:
    """Fit the wavelet to the log at these times. None if it covers too little of the window."""
    band, rate_hz = trace.band, trace.band.rate_hz
    first = max(trace.window.start, int((time_s[0] + trace.ghost_s) * rate_hz))
    window = slice(first, min(trace.window.stop, int((time_s[-1] - _LEAD_S) * rate_hz)))
    if window.stop - first < max(_SHORTEST_S, 2 * (trace.ghost_s + 2 * _LEAD_S)) * rate_hz:
        return None
    fine = _fine_log_impedance(log, time_s * rate_hz, band.length)
    reflectivity = scipy.fft.rfft(np.diff(fine, append=fine[-1]) / 2)[: len(band.spectrum)]
    passed = scipy.fft.irfft(reflectivity * band.spectrum)

    gain = abs(band.spectrum)
    spacing = max(int(rate_hz / (_TAPS_A_PERIOD * band.frequency_hz[gain > 0.01].max())), 1)
    lags = np.arange(-int(_LEAD_S * rate_hz), int((trace.ghost_s + _LEAD_S) * rate_hz) + 1, spacing)
    design, recorded = passed[np.arange(first, window.stop)[:, None] - lags], trace.samples[window]
    taps, match = _damped_fit(design, recorded, freedom=len(recorded) * float(gain.mean()))

    response = np.zeros(band.length)
    response[lags] = taps
    wavelet = Wavelet(band.spectrum * scipy.fft.rfft(response), rate_hz)
    top_m = float(np.interp(trace.top_s, time_s, log.depth_m))
    sampled = np.roll(fine, _FINE // 2 - 1).reshape(-1, _FINE).mean(axis=1)
    sampled[0] = fine[0]
    return Tie(wavelet, match, window, recorded, design @ taps, sampled, top_m)


def _fine_log_impedance(log: WellLog, times: Floats, length: int) -> Floats:
    """Means of ln Z over short cells, the n-th of which ends at sample n / `_FINE`."""
    values, edges = np.log(log.velocity * log.density), np.arange(-1, length * _FINE) / _FINE
    integral = cumulative_trapezoid(values, times, initial=0)
    before, after = np.minimum(edges - times[0], 0), np.maximum(edges - times[-1], 0)
    summed = np.interp(edges, times, integral) + before * values[0] + after * values[-1]
    return np.asarray(np.diff(summed) * _FINE)


def _damped_fit(design: Floats, data: Floats, freedom: float) -> tuple[Floats, float]:
    """Taps at the damping that best predicts unseen data, and the share that they predict.

    That is by generalised cross-validation, for data that amounts to `freedom` independent samples.
    """
    power, axes = np.linalg.eigh(design.T @ design)
    if not power[-1] > 0 or not data.any():
        return np.zeros(len(power)), 0.0
    damped = power + _DAMPINGS[:, None] * power[-1]
    taps = (data @ design @ axes / damped) @ axes.T
    misfit = np.sum((taps @ design.T - data) ** 2, axis=1) / (data @ data)
    unseen = misfit / np.maximum(1 - np.sum(power / damped, axis=1) / freedom, 0.01) ** 2
    return taps[unseen.argmin()], float(1 - unseen.min())


def _primary_s(wavelet: Wavelet, ghost_s: float) -> float:
    """The time of the largest swing in the wavelet's first strong burst."""
    rate_hz = wavelet.rate_hz * _FINE
    lags = np.arange(-int(2 * _LEAD_S * rate_hz), int((ghost_s + 2 * _LEAD_S) * rate_hz))
    analytic = scipy.fft.ifft(wavelet.spectrum, wavelet.length * _FINE)[lags]
    envelope = abs(analytic)
    onset = int(np.argmax(envelope >= _PRIMARY_SHARE * envelope.max()))
    crest = onset + int(np.argmax(np.diff(envelope[onset:], append=0) < 0))
    burst = slice(onset, 2 * crest - onset + 1)
    return float(lags[burst][abs(analytic.real[burst]).argmax()] / rate_hz)


def _span(log: WellLog) -> str:
    return f"the log runs from {log.depth_m[0]:g} to {log.depth_m[-1]:g} m"
