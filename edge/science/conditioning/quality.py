"""Trace editing: each trace is compared with its baseline self, above the reservoir.

Weather moves all traces together, so each limit is also relative to the day's typical trace. A
fault belongs to a trace or to a station. What other stations see at the same midpoint belongs to
the ground, however large it is, and is no fault.
"""

from enum import IntEnum

import numpy as np
import scipy.fft
from scipy.signal.windows import tukey
from scipy.spatial import KDTree

from edge.science.conditioning.spread import Spread, hole_of
from survey.arrays import Booleans, Floats, Integers

_FAINTEST, _LOUDEST = 0.1, 10.0
_FLAT_TOPS = 3
_LATE_S, _LATE_TOGETHER_S = 1e-3, 3e-3
_LATE_RATIO, _LATEST_S = 8.0, 0.01
_ALIKE = 0.7
_LEAST_MISFIT, _MISFIT_RATIO = 0.3, 4.0
_LATE_BURST, _CLEAR_S = 2.5, 0.02
_OVERSAMPLING = 8
_NEIGHBOURS, _CORROBORATING, _WHOLE_STATION = 32, 2, 0.9


class Verdict(IntEnum):
    GOOD = 0
    DEAD = 1
    CLIPPED = 2
    NOISY = 3
    REVERSED = 4
    MISTIMED = 5


def judge(
    shots: Floats,
    reference: Floats,
    spread: Spread,
    overburden_s: tuple[float, float],
    target_s: tuple[float, float],
) -> Integers:
    """A `Verdict` for each (source, receiver). Traces outside the offsets can only be dead."""
    present = np.isfinite(shots[..., 0]) & shots.any(axis=-1)
    verdicts = np.where(present, Verdict.GOOD, Verdict.DEAD).astype(np.uint8)
    judged = present & spread.in_range & spread.cut(reference, overburden_s).any(axis=-1)
    if not judged.any():
        return verdicts

    upper, upper_before, lower, lower_before = (
        spread.cut(traces, window)[judged]
        for window in (overburden_s, target_s)
        for traces in (shots, reference)
    )
    # At far offsets the reflections crowd together, and the window runs on into the reservoir's.
    room_s = spread.reflection_s(target_s[0] - _CLEAR_S) - spread.reflection_s(overburden_s[0])
    clear = np.arange(upper.shape[1]) < room_s[judged, None] * spread.rate_hz
    upper, upper_before = upper * clear, upper_before * clear
    similarity, lag = _best_match(upper, upper_before)
    lag_s, gain = lag / spread.rate_hz, _size_ratio(upper, upper_before)
    misfit = np.sqrt(np.maximum(1 - similarity**2, 0))
    usual_lag_s = np.clip(np.median(lag_s), -_LATE_TOGETHER_S, _LATE_TOGETHER_S)
    unlike = misfit > np.clip(_MISFIT_RATIO * np.median(misfit), _LEAST_MISFIT, 0.9)
    growth = _size_ratio(lower, lower_before) / np.maximum(gain, 1e-300)
    scatter_s = np.median(abs(lag_s - np.median(lag_s)))
    on_time = abs(lag_s - usual_lag_s) <= max(_LATE_S, min(_LATE_RATIO * scatter_s, _LATEST_S))
    late = (similarity > _ALIKE) & ~on_time
    # Half a cycle away, any ringing trace is its own opposite.
    opposed = (similarity < -_ALIKE) & (abs(lag_s - usual_lag_s) <= _LATE_S)
    neighbours = _Neighbours(spread, judged)
    burst = neighbours.uncorroborated(growth > _LATE_BURST, np.log(np.maximum(growth, 1)))
    late = neighbours.uncorroborated(late, lag_s - usual_lag_s) | neighbours.of_whole_stations(late)
    unlike = neighbours.uncorroborated(unlike, misfit) | neighbours.of_whole_stations(unlike)
    tests = {
        Verdict.DEAD: gain <= _FAINTEST * np.median(gain),
        Verdict.CLIPPED: (is_clipped(shots) & ~is_clipped(reference))[judged],
        Verdict.REVERSED: opposed,
        Verdict.MISTIMED: late,
        Verdict.NOISY: unlike | burst | (gain > _LOUDEST * np.median(gain)),
    }
    verdicts[judged] = np.select(list(tests.values()), list(tests), Verdict.GOOD)
    return verdicts


class _Neighbours:
    """Tells faults from changes in the ground, by what other traces at a midpoint see."""

    def __init__(self, spread: Spread, judged: Booleans) -> None:
        source, receiver = self._stations = np.nonzero(judged)
        self._holes = hole_of(spread.sources)[source], hole_of(spread.receivers)[receiver]
        self._midpoints = (spread.sources.xy[source] + spread.receivers.xy[receiver]) / 2

    def uncorroborated(self, suspect: Booleans, size: Floats) -> Booleans:
        """The suspects of whose anomaly no other holes see even half, near the same midpoint."""
        rows, faulty = np.flatnonzero(suspect), suspect.copy()
        if len(rows):
            nearest = range(1, min(_NEIGHBOURS, len(size)) + 1)
            near = KDTree(self._midpoints).query(self._midpoints[rows], list(nearest))[1]
            others = np.all([hole[near] != hole[rows, None] for hole in self._holes], axis=0)
            alike = size[near] * size[rows, None] > size[rows, None] ** 2 / 2
            faulty[rows] = np.sum(others & alike, axis=1) < _CORROBORATING
        return faulty

    def of_whole_stations(self, suspect: Booleans) -> Booleans:
        """The suspects of wholly suspect stations, which may share a failed digitiser."""
        shares = (np.bincount(n, suspect)[n] / np.bincount(n)[n] for n in self._stations)
        return np.asarray(suspect & (np.maximum(*shares) >= _WHOLE_STATION))


def is_clipped(shots: Floats) -> Booleans:
    """Whether several samples share a trace's largest size."""
    tops = [np.sum(abs(shot) == abs(shot).max(axis=-1, keepdims=True), axis=-1) for shot in shots]
    return np.array(tops) >= _FLAT_TOPS


def _size_ratio(now: Floats, before: Floats) -> Floats:
    sizes = [np.linalg.norm(traces.astype(float), axis=-1) for traces in (now, before)]
    return np.asarray(sizes[0] / np.maximum(sizes[1], 1e-300))


def _best_match(now: Floats, before: Floats) -> tuple[Floats, Floats]:
    """The normalised correlation of largest size, with its sign, and its lag in samples."""
    taper, size = tukey(now.shape[1], 0.5), scipy.fft.next_fast_len(2 * now.shape[1], real=True)
    fine = size * _OVERSAMPLING
    similarity, lag = np.empty(len(now)), np.empty(len(now))
    for first in range(0, len(now), 1024):
        part = slice(first, first + 1024)
        a, b = (scipy.fft.rfft(_unit(traces[part] * taper), size) for traces in (now, before))
        correlation = scipy.fft.irfft(a * b.conj(), fine) * _OVERSAMPLING
        best = abs(correlation).argmax(axis=1)
        similarity[part] = correlation[np.arange(len(best)), best]
        lag[part] = ((best + fine // 2) % fine - fine // 2) / _OVERSAMPLING
    return similarity, lag


def _unit(traces: Floats) -> Floats:
    size = np.maximum(np.linalg.norm(traces, axis=-1, keepdims=True), 1e-300)
    return np.asarray(traces / size, np.float32)
