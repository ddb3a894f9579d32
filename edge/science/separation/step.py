"""One step of recording, split into its active and passive parts."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from edge.science.separation.echoes import Echoes
from edge.science.separation.fit import remove_tones
from edge.science.separation.pilots import find_tones, runs_of, steady_stretches
from edge.science.separation.transients import Steady, clean_transients
from edge.science.separation.window import Window
from survey.arrays import Complexes, Floats, Integers


@dataclass(frozen=True, eq=False)
class Measurement:
    """One tone's answer at every receiver, for a unit pilot. NaN where a receiver was missing."""

    source: int
    line: int
    pilot_peak: float
    response: Complexes
    variance: Floats


@dataclass(frozen=True)
class Leakage:
    """A stretch of the passive part, and the share of any event in it that the fit took in."""

    start: int
    stop: int
    share: float


@dataclass(frozen=True, eq=False)
class Separated:
    """A separated step. `passive` holds the receivers, and NaN where they could not be cleaned."""

    measurements: list[Measurement]
    passive: Window
    leakages: list[Leakage]


@dataclass(frozen=True, eq=False)
class ToneFit:
    """A window whose steady stretches have had their tones measured and subtracted.

    `transients` are the stretches between those, which still hold the sources' starts and stops.
    """

    measurements: list[Measurement]
    window: Window
    receivers: int
    monitored: Integers
    period: int
    steady: list[Steady]
    transients: list[slice]
    leakages: list[Leakage]


def separate(
    window: Window,
    receivers: int,
    monitored: Integers,
    period: int,
    period_s: float,
    lead: int = 0,
    echoes: Echoes | None = None,
) -> Separated:
    """Split a window in place: `fit_tones`, and then `passive_part`."""
    return passive_part(fit_tones(window, receivers, monitored, period, period_s, lead), echoes)


def fit_tones(
    window: Window, receivers: int, monitored: Integers, period: int, period_s: float, lead: int
) -> ToneFit:
    """Fit, in place, a window that begins one period and `lead` samples before its step.

    `monitored` lists the sources that have a pilot. With none, the recording is all passive. The
    lead changes no measurement.
    """
    if not len(monitored):
        return ToneFit([], window, receivers, monitored, period, [], [], [])
    samples, lag_s = window.samples[:receivers], window.lag_s[:receivers]
    pilots = window.samples[receivers + monitored]
    states, measurements, leakages = [], [], []
    for start, stop in _stretches(pilots, period, lead):
        tones = find_tones(pilots[:, start:stop], period)
        unmonitored = int(np.isnan(np.delete(pilots[:, start:stop], tones.sources, 0)).any(1).sum())
        if not len(tones.lines) + unmonitored:
            states.append(Steady(start, stop, None))
            continue
        fit = remove_tones(samples, slice(start, stop), period, tones, unmonitored)
        states.append(Steady(start, stop, fit.model))
        leakages.append(Leakage(start - period, stop - period, fit.share))
        for tone in np.flatnonzero(tones.alone_on_their_lines() & (start >= period + lead)):
            source, line = int(monitored[tones.sources[tone]]), int(tones.lines[tone])
            late_s = lag_s - window.lag_s[receivers + source]
            response = fit.response[tone] * np.exp(-2j * np.pi * line / period_s * late_s)
            peak = 2 * float(abs(tones.pilot[tone].mean())) / period
            measurements.append(Measurement(source, line, peak, response, fit.variance[tone]))
    transients = _between(states, period, samples.shape[1])
    return ToneFit(measurements, window, receivers, monitored, period, states, transients, leakages)


def passive_part(fit: ToneFit, echoes: Echoes | None) -> Separated:
    """Subtract the transients that `echoes` predict, in place. Without echoes they are blanked."""
    window, receivers = fit.window, fit.receivers
    samples = window.samples[:receivers]
    if echoes and fit.steady and fit.transients:
        drives = np.zeros_like(window.samples[receivers:])
        drives[fit.monitored] = window.samples[receivers + fit.monitored]
        clean_transients(samples, drives, window.lag_s, fit.transients, fit.steady, echoes)
    else:
        for zone in fit.transients:
            samples[:, zone] = np.nan
    passive = Window(window.first + fit.period, samples[:, fit.period :], window.lag_s[:receivers])
    return Separated(fit.measurements, passive, fit.leakages)


def _stretches(pilots: Floats, period: int, lead: int) -> Iterator[tuple[int, int]]:
    """The steady stretches of the lead, and then of the step, counted from the window's start."""
    for first, end in ((0, period + lead), (lead, pilots.shape[1])):
        if end - first >= 2 * period:
            for stretch in steady_stretches(pilots[:, first:end], period):
                yield first + period + stretch.start, first + period + stretch.stop


def _between(states: list[Steady], first: int, end: int) -> list[slice]:
    unsteady = np.arange(end) >= first
    for state in states:
        unsteady[state.start : state.stop] = False
    return runs_of(unsteady)
