"""Scanning the whole volume for onsets that line up, and taking the candidates strongest first."""

import math
from dataclasses import dataclass

import numpy as np
import scipy.signal

from edge.microseismic.kernels import scan
from edge.microseismic.locate import Location, locate
from edge.microseismic.onsets import LONG, binned_energy, excerpts, onset_function, standardised
from edge.microseismic.reference import Calibration
from edge.microseismic.search import FEWEST_CHANNELS, Search
from edge.microseismic.travel import travel_times
from edge.separation.window import Window
from survey.arrays import Floats, Integers
from survey.cores import in_blocks

# In deviations, above what the best node of the volume reaches in mere noise.
_WORTH_A_LOOK = 1.7
_CERTAIN = 5.0
# No channel counts for more, so that a few loud ones cannot make an event.
_LOUDEST = 6.0
_LEAST_LIVE_SHARE = 0.25
_LEAST_MEDIAN_TO_MEAN = 0.5
_SLIGHT_RISE, _LASTING_SHARE = 2.5, 0.4
_SHEAR_AND_CODA = 2.2
# Makes the part of the onsets that neighbouring nodes share fit in a core's own cache.
_SCAN_WEIGHT = 16


@dataclass(frozen=True, eq=False)
class _Bins:
    """(channel, bin). The onsets of what has been explained are set to zero."""

    energy: Floats
    onsets: Floats

    def silence(self, first: Floats, last: Floats) -> None:
        for row, start, stop in zip(self.onsets, first.astype(int), last.astype(int), strict=True):
            row[max(start, 0) : max(stop, 0)] *= 0


def find_events(passive: Window, search: Search, calibration: Calibration | None) -> list[Location]:
    """Times count from the window's start."""
    bins = _measure(passive.samples, search, calibration)
    if not np.isfinite(bins.onsets).any():
        return []
    best, best_node, usual = _scan(bins.onsets, search)
    least = usual + (_WORTH_A_LOOK if calibration else _CERTAIN / 2)
    peaks, _ = scipy.signal.find_peaks(best, least)
    bin_s, found = search.bin / search.band.rate_hz, []
    for origin in peaks[np.argsort(-best[peaks], kind="stable")]:
        node = best_node[origin]
        rows, arrivals = search.channels[node], origin + search.shifts[node]
        strength, shared = _strength(excerpts(bins.onsets, rows, arrivals, 1))
        if strength < least:
            continue
        point, origin_s = search.nodes[node], origin * bin_s
        profile = _profile(excerpts(bins.energy, rows, arrivals - LONG, 2 * LONG))
        if _swells(profile):
            arriving = origin + travel_times(search.medium, point, search.receivers) / bin_s
            bins.silence(arriving - LONG, arriving + LONG)
            continue
        certain = shared and strength >= usual + _CERTAIN and not _only_louder(profile)
        if location := locate(passive, search, calibration, point, origin_s, strength, certain):
            found.append(location)
            times = travel_times(search.medium, location.point, search.receivers) / bin_s
            start = location.origin_s / bin_s
            bins.silence(start + times - LONG / 2, start + _SHEAR_AND_CODA * times + LONG / 2)
    return sorted(found, key=lambda location: location.origin_s)


def _measure(samples: Floats, search: Search, calibration: Calibration | None) -> _Bins:
    energy, onsets = np.empty((2, len(samples), samples.shape[1] // search.bin), np.float32)

    def measure(rows: slice) -> None:
        traces = search.band.apply(samples[rows])
        if calibration:
            traces = calibration.match(traces, np.arange(rows.start, rows.stop))
        some = binned_energy(traces, search.bin)
        energy[rows], onsets[rows] = some, onset_function(some)

    in_blocks(measure, *samples.shape)
    return _Bins(energy, np.minimum(standardised(onsets), _LOUDEST))


def _scan(onsets: Floats, search: Search) -> tuple[Floats, Integers, float]:
    """The best stack at each origin time, its node, and its usual value."""
    live = np.isfinite(onsets)
    alive = np.asarray(live.any(axis=1))
    weights = 1 / np.sqrt(np.maximum(alive[search.channels].sum(axis=1), 1), dtype=np.float32)
    padded = np.pad(np.nan_to_num(onsets), ((0, 0), (0, search.shifts.max())))

    def stack(times: slice) -> tuple[Floats, Integers]:
        count = times.stop - times.start
        return scan(padded, search.channels, search.shifts, weights, times.start, count)

    blocks = in_blocks(stack, live.shape[1], _SCAN_WEIGHT * search.channels.shape[1])
    best, node = (np.hstack(part) for part in zip(*blocks, strict=True))
    listening = live.sum(axis=0)
    # In a window that is mostly events the median is no measure of noise; chance still is.
    chance = math.sqrt(2 * math.log(len(search.nodes)))
    measured = np.median(best[listening >= listening.max() / 2])
    return best, node, float(np.clip(measured, 0.7 * chance, 1.5 * chance))


def _strength(onsets: Floats) -> tuple[float, bool]:
    """The stack of the live channels in deviations, and whether most of them have a part in it."""
    live = onsets[np.isfinite(onsets)]
    if len(live) < max(FEWEST_CHANNELS, _LEAST_LIVE_SHARE * len(onsets)):
        return 0.0, False
    shared = np.median(live) >= _LEAST_MEDIAN_TO_MEAN * live.mean()
    return float(live.sum() / math.sqrt(len(live))), bool(shared)


@dataclass(frozen=True)
class _Profile:
    """The array's energy before an arrival, at it, and later. Zero where it was not recorded."""

    before: float
    peak: float
    later: float


def _profile(energy: Floats) -> _Profile:
    """From (channel, bin) energy whose middle is the arrival."""
    known = np.ma.masked_invalid(energy)
    mean = (known / known.mean(axis=1, keepdims=True)).mean(axis=0)
    before, soon, late = (
        float(np.ma.filled(part.mean(), 0))
        for part in (mean[: LONG - 2], mean[LONG + 5 : LONG + 10], mean[LONG + 10 :])
    )
    # A shear wave may fill one of the later windows, but not both.
    return _Profile(before, float(mean.filled(0)[LONG : LONG + 4].max()), min(soon, late or soon))


def _swells(profile: _Profile) -> bool:
    """Whether the energy goes on growing, as that of traffic does."""
    return profile.later > profile.peak


def _only_louder(profile: _Profile) -> bool:
    """Whether the noise has merely stepped up a little: an event would die away."""
    rise = profile.peak - profile.before
    lasts = not profile.later or profile.later - profile.before > _LASTING_SHARE * rise
    return lasts and profile.peak < _SLIGHT_RISE * profile.before
