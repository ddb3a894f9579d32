"""Detection: stack STA/LTA along P travel times over a grid, and take the peaks strongest first."""

import math

import numpy as np
import scipy.signal

from edge.science.microseismic.envelope import binned_energy, envelope_of
from edge.science.microseismic.locate import Candidate, Location, Trigger, locate
from edge.science.microseismic.reference import Calibration
from edge.science.microseismic.search import FEWEST_CHANNELS, Search
from edge.science.microseismic.sta_lta import LONG, pulse_function, sta_lta, standardised
from edge.science.microseismic.stacks import excerpts, scan
from edge.science.microseismic.travel import travel_times
from edge.science.separation.pilots import runs_of
from edge.science.separation.window import Window
from survey.arrays import Floats, Integers
from survey.runtime.threads import in_blocks

# In deviations, above what the best node of the volume reaches in mere noise.
_TRIGGER_LEVEL = 1.7
_CERTAIN = 5.0
# No channel counts for more, so that a few loud ones cannot make an event.
_LOUDEST = 6.0
_LEAST_LIVE_SHARE = 0.25
_LEAST_MEDIAN_TO_MEAN = 0.5
# What all channels have in common does not average out, however many there are.
_LEAST_MEDIAN = 1.0
_TRIES_IN_TRAFFIC = 2
_SHEAR_AND_CODA = 2.2
# Makes the part of the onsets that neighbouring nodes share fit in a core's own cache.
_SCAN_WEIGHT = 16


def find_events(passive: Window, search: Search, calibration: Calibration | None) -> list[Location]:
    """Detect and locate the events in a passive window. Times count from its start."""
    energy, onsets = _measure(passive.samples, search, calibration)
    if not np.isfinite(onsets).any():
        return []
    best, best_node = _scan(onsets, search)
    usual = _noise_level(best, onsets, search)
    least = usual + (_TRIGGER_LEVEL if calibration else _CERTAIN / 2)
    found, noisy = [], np.zeros(len(best), bool)

    def examine(function: Floats, node: int, origin: int, trigger: Trigger) -> None:
        strength, _ = _strength(function, search, node, origin)
        if strength >= least:
            candidate = Candidate(search.nodes[node], origin * search.bin_s, strength, trigger)
            if location := locate(passive, search, calibration, candidate):
                found.append(location)
                _mute_event(function, search, location)

    for origin in _peaks(best, least):
        node = best_node[origin]
        strength, shared = _strength(onsets, search, node, origin)
        if strength < least:
            continue
        arrivals = origin + search.shifts[node]
        envelope = envelope_of(excerpts(energy, search.channels[node], arrivals - LONG, 2 * LONG))
        if envelope.swells:
            times = travel_times(search.medium, search.nodes[node], search.receivers) / search.bin_s
            _mute(onsets, origin + times - LONG, origin + times + LONG)
            noisy[max(origin - 2 * LONG, 0) : origin + 4 * LONG] = True
            continue
        certain = shared and strength >= usual + _CERTAIN and envelope.dies_away
        # Only a reference shot can tell the two apart. Without one, the event has the benefit.
        certain = certain and not (calibration and envelope.may_be_a_crest)
        examine(onsets, node, origin, "clear onsets" if certain else "faint onsets")

    # Traffic hides onsets. What it may have hidden must correlate with the reference shot.
    if calibration and noisy.any():
        pulses = np.minimum(standardised(pulse_function(energy)), _LOUDEST)
        for location in found:
            _mute_event(pulses, search, location)
        for span in runs_of(noisy):
            best, best_node = _scan(pulses[:, span.start : span.stop + search.shifts.max()], search)
            for origin in _peaks(best[: span.stop - span.start], least)[:_TRIES_IN_TRAFFIC]:
                examine(pulses, best_node[origin], span.start + origin, "pulses")
    return sorted(_distinct(found, search), key=lambda location: location.origin_s)


def _peaks(best: Floats, least: float) -> Integers:
    """The times of the peaks above `least`, the strongest first."""
    peaks, _ = scipy.signal.find_peaks(best, least)
    return np.asarray(peaks[np.argsort(-best[peaks], kind="stable")])


def _mute_event(onsets: Floats, search: Search, location: Location) -> None:
    """Take an event's arrivals out, so that they make no other."""
    times = travel_times(search.medium, location.point, search.receivers) / search.bin_s
    start = location.origin_s / search.bin_s
    _mute(onsets, start + times - LONG / 2, start + _SHEAR_AND_CODA * times + LONG / 2)


def _mute(onsets: Floats, first: Floats, last: Floats) -> None:
    first, last = first.astype(int)[:, None], last.astype(int)[:, None]
    bins = np.arange(max(first.min(), 0), min(last.max(), onsets.shape[1]))
    onsets[:, bins] *= (bins < first) | (bins >= last)


def _distinct(found: list[Location], search: Search) -> list[Location]:
    """Keep the strongest of each event's locations: one that was misplaced is found again."""
    kept: list[Location] = []
    for location in sorted(found, key=lambda location: -location.strength):
        if all(abs(location.arrival_s - k.arrival_s) > LONG / 2 * search.bin_s for k in kept):
            kept.append(location)
    return kept


def _measure(samples: Floats, search: Search, calibration: Calibration | None) -> list[Floats]:
    """The energy and its standardised STA/LTA, each as (channel, bin)."""
    energy, onsets = np.empty((2, len(samples), samples.shape[1] // search.bin), np.float32)

    def measure(rows: slice) -> None:
        traces = search.band.apply(samples[rows])
        if calibration:
            traces = calibration.match(traces, np.arange(rows.start, rows.stop))
        some = binned_energy(traces, search.bin)
        energy[rows], onsets[rows] = some, sta_lta(some)

    in_blocks(measure, *samples.shape)
    return [energy, np.minimum(standardised(onsets), _LOUDEST)]


def _scan(onsets: Floats, search: Search) -> tuple[Floats, Integers]:
    """The best stack at each origin time, and its node."""
    live = np.isfinite(onsets)
    alive = np.asarray(live.any(axis=1))
    weights = 1 / np.sqrt(np.maximum(alive[search.channels].sum(axis=1), 1), dtype=np.float32)
    # Sums of 16 bits go twice as fast, and their rounding is a small part of a deviation.
    unit = np.float32(_LOUDEST / (np.iinfo(np.int16).max // search.channels.shape[1]))
    units = np.rint(np.where(live, np.clip(onsets, -_LOUDEST, _LOUDEST), 0) / unit)
    padded = np.pad(units.astype(np.int16), ((0, 0), (0, search.shifts.max())))

    def stack(times: slice) -> tuple[Floats, Integers]:
        count = times.stop - times.start
        return scan(padded, search.channels, search.shifts, unit * weights, times.start, count)

    blocks = in_blocks(stack, live.shape[1], _SCAN_WEIGHT * search.channels.shape[1])
    best, node = (np.hstack(part) for part in zip(*blocks, strict=True))
    return best, node


def _noise_level(best: Floats, onsets: Floats, search: Search) -> float:
    """The stack that the best node reaches in mere noise."""
    live_channels = np.isfinite(onsets).sum(axis=0)
    # In a window that is mostly events the median is no measure of noise; chance still is.
    chance = math.sqrt(2 * math.log(len(search.nodes)))
    measured = np.median(best[live_channels >= live_channels.max() / 2])
    return float(np.clip(measured, 0.7 * chance, 1.5 * chance))


def _strength(onsets: Floats, search: Search, node: int, origin: int) -> tuple[float, bool]:
    """The stack of the live channels in deviations, and whether most of them clearly share it."""
    along = excerpts(onsets, search.channels[node], origin + search.shifts[node], 1)
    live = along[np.isfinite(along)]
    if len(live) < max(FEWEST_CHANNELS, _LEAST_LIVE_SHARE * len(along)):
        return 0.0, False
    shared = np.median(live) >= max(_LEAST_MEDIAN_TO_MEAN * live.mean(), _LEAST_MEDIAN)
    return float(live.sum() / math.sqrt(len(live))), bool(shared)
