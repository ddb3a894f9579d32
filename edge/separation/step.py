"""One step of recording, split into its active and passive parts."""

from dataclasses import dataclass

import numpy as np

from edge.separation.fit import fit_stretch
from edge.separation.kernels import subtract
from edge.separation.pilots import alone_on_their_lines, find_tones, runs_of, steady_stretches
from edge.separation.window import Window, read_window
from edge.store.store import Store
from survey.arrays import Booleans, Complexes, Floats, Integers
from survey.clock import SECOND


@dataclass(frozen=True, eq=False)
class Measurement:
    """One tone's answer at every receiver, for a unit pilot. NaN where a receiver was missing."""

    source: int
    line: int
    pilot_peak: float
    response: Complexes
    variance: Floats


@dataclass(frozen=True, eq=False)
class Separated:
    """`passive` holds the receivers alone, and is NaN wherever it could not be cleaned."""

    measurements: list[Measurement]
    passive: Window


def separate_step(store: Store, start_ns: int) -> Separated:
    site, tones = store.site, store.site.settings.tones
    first, end = (t * tones.sample_rate_hz // SECOND for t in (start_ns, site.steps.end(start_ns)))
    memory = tones.period_samples
    window = read_window(store, first - memory, memory + end - first)
    monitored = np.flatnonzero([stream is not None for stream in site.sources.streams])
    return separate(window, len(site.receivers), monitored, tones.period_samples, tones.period_s)


def separate(
    window: Window, receivers: int, monitored: Integers, period: int, period_s: float
) -> Separated:
    """Split a window that begins one period before its step. It is overwritten.

    `monitored` lists the sources that have a pilot. With none, the recording is all passive.
    """
    samples, lag_s = window.samples[:receivers], window.lag_s[:receivers]
    passive = Window(window.first + period, samples[:, period:], lag_s)
    if not len(monitored):
        return Separated([], passive)

    pilots = window.samples[receivers + monitored]
    cleaned, measurements = np.zeros(passive.samples.shape[1], bool), []
    for stretch in steady_stretches(pilots, period):
        start, stop = stretch.start + period, stretch.stop + period
        tones = find_tones(pilots[:, start:stop], period)
        unheard = int(np.isnan(pilots[:, start:stop]).all(axis=1).sum())
        cleaned[stretch] = True
        if not len(tones.lines) + unheard:
            continue
        fit = fit_stretch(samples, start, period, tones, unheard)
        subtract(samples, start, stop, fit.model)
        for tone in np.flatnonzero(alone_on_their_lines(tones)):
            source, line = int(monitored[tones.sources[tone]]), int(tones.lines[tone])
            late_s = lag_s - window.lag_s[receivers + source]
            response = fit.response[tone] * np.exp(-2j * np.pi * line / period_s * late_s)
            peak = 2 * float(abs(tones.pilot[tone].mean())) / period
            measurements.append(Measurement(source, line, peak, response, fit.variance[tone]))
    _blank(passive.samples, ~cleaned)
    return Separated(measurements, passive)


def _blank(samples: Floats, where: Booleans) -> None:
    for run in runs_of(where):
        samples[:, run] = np.nan
