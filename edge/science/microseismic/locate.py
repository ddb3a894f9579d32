"""Locating one candidate by stacking STA/LTA or by semblance, with its errors and magnitude."""

import math
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from edge.science.microseismic.cube import Gather, Peak, cube, refine
from edge.science.microseismic.filters import Band
from edge.science.microseismic.reference import Calibration
from edge.science.microseismic.search import FEWEST_CHANNELS, Search, lattice
from edge.science.microseismic.sta_lta import LONG, SHORT, sta_lta, standardised
from edge.science.microseismic.stacks import excerpts
from edge.science.microseismic.travel import travel_times
from edge.science.separation.window import Window
from survey.arrays import Floats, Integers

_MOST_CHANNELS = 512
_MARGIN_BINS = 10
# The moveout says less of depth than of x and y, so cubes are tall.
_CUBE_SHAPE = np.array([1.0, 1.0, 2.5])
_COHERENT = 6.5
_HIGH_SEMBLANCE = 0.8
_AS_GOOD = 0.98
_MOST_CLIMBS, _DEPTHS = 6, 40
# What the velocity model is taken to be wrong by, as a share of the travel time and of the depth.
_MODEL_ERROR = {True: (0.002, 0.02), False: (0.01, 0.05)}


Method = Literal["semblance", "onsets"]


Trigger = Literal["clear onsets", "faint onsets", "pulses"]


@dataclass(frozen=True, eq=False)
class Candidate:
    """A peak of the scan. `strength` is its stack, in deviations of the noise."""

    node: Floats
    origin_s: float
    strength: float
    trigger: Trigger


@dataclass(frozen=True, eq=False)
class Location:
    """An event's origin. A `simultaneous` one reached all channels at once, so through no rock."""

    point: Floats
    error_m: Floats
    origin_s: float
    arrival_s: float
    magnitude: float
    strength: float
    rows: Integers
    method: Method
    simultaneous: bool


def locate(
    passive: Window, search: Search, calibration: Calibration | None, candidate: Candidate
) -> Location | None:
    """Locate a candidate. None if its onsets are faint and it is unlike the reference shot."""
    node, origin_s, strength = candidate.node, candidate.origin_s, candidate.strength
    certain = candidate.trigger == "clear onsets"
    if not (certain or calibration):
        return None
    band, bin_s = search.band, search.bin_s
    half_cycle_s = band.half_cycle / band.rate_hz
    rows, filtered = _gather(passive, search, node, origin_s)
    if len(rows) < FEWEST_CHANNELS:
        return None
    bounds = search.bounds.copy()
    if node[2] < bounds[2, 0]:
        bounds[2] = 0

    gather = _onsets(filtered, search, calibration.statics_s[rows] if calibration else 0.0)
    arrival_s = origin_s + travel_times(search.medium, node, filtered.receivers).mean()
    step_m = _CUBE_SHAPE * search.spacing_m / 2
    peak = Peak(node, arrival_s, 0)
    if candidate.trigger != "pulses":
        peak = gather.best(cube(node, step_m, 7, bounds), arrival_s, 3 * bin_s)
        peak = refine(gather, peak, step_m, bounds, bin_s, rounds=6 if certain else 1)
    method: Method = "onsets"
    timing_s = SHORT * half_cycle_s * math.sqrt(len(rows)) / strength

    if calibration:
        matched = _matched(filtered, search, calibration, rows)
        sharp = _focused(matched, peak, search, bounds)
        reach = round(8 * half_cycle_s * matched.rate_hz)
        contrast, semblance = _coherence(matched, sharp, reach)
        agreement = math.sqrt(semblance * len(rows))
        if min(contrast, agreement) >= _COHERENT or (certain and semblance >= _HIGH_SEMBLANCE):
            peak = _global_peak(matched, sharp, search, bounds)
            contrast, _ = _coherence(matched, peak, reach)
            gather, method, strength = matched, "semblance", max(contrast, strength)
            timing_s = math.sqrt(len(rows)) / strength / (2 * math.pi * band.centre_hz)
        elif not certain:
            return None

    times_s = travel_times(search.medium, peak.point, filtered.receivers)
    return Location(
        point=peak.point,
        error_m=_error_m(gather, peak.point, timing_s, search.bounds, calibration is not None),
        origin_s=peak.arrival_s - float(times_s.mean()),
        arrival_s=peak.arrival_s,
        magnitude=_magnitude(filtered, peak, band.half_cycle),
        strength=strength,
        rows=rows[np.argsort(times_s, kind="stable")],
        method=method,
        simultaneous=gather.simultaneous(peak.arrival_s, 3 * bin_s) >= _AS_GOOD * peak.stack,
    )


def _gather(
    passive: Window, search: Search, node: Floats, origin_s: float
) -> tuple[Integers, Gather]:
    """The nearest channels that recorded the arrival, band-passed around it."""
    band, margin = search.band, _MARGIN_BINS * search.bin
    times_s = travel_times(search.medium, node, search.receivers)
    rows = np.argsort(times_s, kind="stable")[:_MOST_CHANNELS]
    before = margin + LONG * band.half_cycle
    first = np.rint((origin_s + times_s[rows]) * band.rate_hz).astype(int) - before
    raw = excerpts(passive.samples, rows, first - band.settle, band.settle + before + margin)
    traces = band.apply(raw)[:, band.settle :]
    live = np.ptp(traces[:, before - 2 * search.bin : before + 3 * search.bin], axis=1) > 0
    rows, start_s = rows[live], first[live] / band.rate_hz + passive.lag_s[rows[live]]
    receivers = search.receivers[rows]
    return rows, Gather(traces[live], start_s, band.rate_hz, receivers, search.medium, True)


def _onsets(filtered: Gather, search: Search, statics_s: Floats | float) -> Gather:
    onsets = np.nan_to_num(standardised(sta_lta(filtered.traces**2, search.band.half_cycle)))
    gather = _oversampled(filtered, onsets, search.band)
    return replace(gather, start_s=filtered.start_s - statics_s, signed=False)


def _matched(filtered: Gather, search: Search, calibration: Calibration, rows: Integers) -> Gather:
    """Correlate with the reference shot, and scale each channel to unit power."""
    traces = calibration.match(filtered.traces, rows)
    count = np.maximum(np.isfinite(traces).sum(axis=1, keepdims=True), 1)
    size = np.sqrt(np.nansum(traces.astype(float) ** 2, axis=1, keepdims=True) / count)
    traces = np.nan_to_num(traces / np.where(size > 0, size, 1)).astype(np.float32)
    return _oversampled(filtered, traces, search.band)


def _oversampled(like: Gather, traces: Floats, band: Band) -> Gather:
    return replace(like, traces=band.oversample(traces), rate_hz=band.rate_hz * band.oversampling)


def _step_m(search: Search, near: Peak) -> Floats:
    """A cube's steps: a quarter of a wavelength across, and more in depth."""
    wavelength_m = search.medium.velocity_at(near.point[2]) / search.band.centre_hz
    return np.asarray(_CUBE_SHAPE * wavelength_m / 4)


def _focused(matched: Gather, near: Peak, search: Search, bounds: Floats, scale: float = 1) -> Peak:
    """The best coherent stack within a wavelength or two."""
    half_cycle_s = search.band.half_cycle / search.band.rate_hz
    step_m = scale * _step_m(search, near)
    peak = matched.best(cube(near.point, step_m, 13, bounds), near.arrival_s, 3 * half_cycle_s)
    return refine(matched, peak, step_m, bounds, half_cycle_s / 2, rounds=5)


def _global_peak(matched: Gather, peak: Peak, search: Search, bounds: Floats) -> Peak:
    """Climb to the highest peak. Weak onsets can be so far out that the first is a side lobe."""
    # Depth is what they tell least, so every depth gets a try.
    nearby = cube(peak.point, _step_m(search, peak), 5, bounds)
    east, north = np.unique(nearby[:, 0]), np.unique(nearby[:, 1])
    column = lattice(east, north, np.linspace(bounds[2, 0], bounds[2, 1], _DEPTHS))
    other = matched.best(column, peak.arrival_s, 3 * search.band.half_cycle / search.band.rate_hz)
    peak = max(peak, other, key=lambda one: one.stack)
    for _ in range(_MOST_CLIMBS):
        # A sharp peak can fall between the nodes of one cube, but hardly of two.
        tries = (_focused(matched, peak, search, bounds, scale) for scale in (1, 0.65))
        higher = max(tries, key=lambda one: one.stack)
        if higher.stack * _AS_GOOD <= peak.stack:
            return max(peak, higher, key=lambda one: one.stack)
        peak = higher
    return peak


def _coherence(gather: Gather, peak: Peak, reach: int) -> tuple[float, float]:
    """The beam's contrast to its own surroundings, and the semblance, both at the peak.

    The contrast sees through noise that channels share. The semblance sees through a loud few.
    """
    aligned = gather.aligned(peak, 2 * reach, 3 * reach)
    beam, values = aligned.sum(axis=0), aligned[:, 2 * reach]
    around = np.delete(beam, np.s_[3 * reach // 2 : 5 * reach // 2])
    noise = max(float(np.sqrt(np.mean(around**2))), 1e-6)
    semblance = values.sum() ** 2 / max(len(values) * np.sum(values**2), 1e-12)
    return abs(float(beam[2 * reach])) / noise, float(semblance)


def _error_m(
    gather: Gather, point: Floats, timing_s: float, bounds: Floats, calibrated: bool
) -> Floats:
    """Standard errors in x, y and depth, if arrivals err by `timing_s` and the model's share."""
    time_share, depth_share = _MODEL_ERROR[calibrated]
    nudged = point + np.vstack([np.zeros(3), np.eye(3)])
    times_s = travel_times(gather.medium, nudged, gather.receivers)
    slopes = times_s[1:] - times_s[0]
    slopes -= slopes.mean(axis=1, keepdims=True)
    variance = timing_s**2 + (time_share * times_s[0].mean()) ** 2
    # Where the array is blind, as across a single line, the volume is all that is known.
    information = slopes @ slopes.T / variance + np.diag(12 / np.ptp(bounds, axis=1) ** 2)
    model_m = depth_share * point[2] * np.array([0.2, 0.2, 1])
    return np.asarray(np.sqrt(np.diag(np.linalg.inv(information)) + model_m**2))


def _magnitude(filtered: Gather, peak: Peak, half_cycle: int) -> float:
    """log₁₀ of the arrival's RMS counts, less the noise, as they would be at one kilometre."""
    around = filtered.aligned(peak, (LONG // 2 + 1) * half_cycle, (LONG // 2 + 5) * half_cycle)
    power = around.astype(float) ** 2
    noise, arrival = power[:, : LONG // 2 * half_cycle], power[:, LONG // 2 * half_cycle :]
    spreading = np.sum((filtered.receivers - peak.point) ** 2, axis=1) / 1e6
    excess = np.median((arrival.mean(axis=1) - noise.mean(axis=1)) * spreading)
    least = 0.01 * np.median(arrival.mean(axis=1) * spreading)
    return 0.5 * math.log10(max(excess, least, 1e-300))
