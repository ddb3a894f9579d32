"""The Radon filter, applied to each shot in overlapping patches along each line of receivers."""

import os
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from itertools import count

import numpy as np

from edge.science.conditioning import radon
from edge.science.conditioning.spread import Spread
from survey.arrays import Floats, Integers
from survey.grid import Grid

PATCH_TRACES = 16
# Below this share of a patch's energy, the filter would do more harm than good.
_WORTH_FILTERING = 0.01


@dataclass(frozen=True, eq=False)
class Patch:
    """Neighbouring receivers of one shot. `blend` sums to one over the patches that overlap."""

    source: int
    rows: Integers
    along_m: Floats
    blend: Floats


def learn_slow_waves(
    reference: Floats, spread: Spread, grid: Grid, band_hz: tuple[float, float], first: int
) -> Floats:
    """Rows of a patch's number and one Radon pick, for the patches that hold slow waves.

    Only the samples from `first` are filtered: earlier ones are full of steep, shallow reflections.
    """

    def learn(number: int, patch: Patch) -> Floats:
        gather = reference[patch.source, patch.rows, first:]
        picks = radon.pick_plane_waves(gather, patch.along_m, spread.rate_hz, band_hz)
        slow = radon.slow_part(gather, patch.along_m, picks, spread.rate_hz, band_hz[1])
        worth_it = np.sum(slow**2) > _WORTH_FILTERING * np.sum(gather**2)
        return np.insert(picks if worth_it else picks[:0], 0, number, axis=1)

    with ThreadPoolExecutor(os.cpu_count()) as pool:
        return np.vstack([np.empty((0, 5)), *pool.map(learn, count(), _patches(spread, grid))])


def remove_slow_waves(
    shots: Floats, learnt: Floats, spread: Spread, grid: Grid, top_hz: float, first: int
) -> Floats:
    """Subtract the picked slow waves from (source, receiver, time) shots."""
    if not len(learnt):
        return shots
    filtered, live = shots.copy(), np.asarray(shots.any(axis=-1))
    for number, patch in enumerate(_patches(spread, grid)):
        picks = learnt[slice(*np.searchsorted(learnt[:, 0], [number, number + 1])), 1:]
        if len(picks):
            gather = shots[patch.source, patch.rows, first:]
            slow = radon.slow_part(gather, patch.along_m, picks, spread.rate_hz, top_hz)
            weight = patch.blend * live[patch.source, patch.rows]
            filtered[patch.source, patch.rows, first:] -= weight[:, None] * slow
    return filtered


def _patches(spread: Spread, grid: Grid) -> Iterator[Patch]:
    """Each pillar's patches. Modules make lines of their own; volumetric sources have no shear."""
    along_m, across_m = grid.local(spread.receivers.xy).T
    across_m += spread.receivers.is_volumetric * (np.ptp(across_m) + grid.bin_m)
    order = np.argsort(across_m, kind="stable")
    for line in np.split(order, np.flatnonzero(np.diff(across_m[order]) > grid.bin_m / 2) + 1):
        line = line[np.argsort(along_m[line], kind="stable")]
        for source, in_range in enumerate(spread.in_range & ~spread.sources.is_volumetric[:, None]):
            rows = line[in_range[line]]
            for part, blend in _overlapping(len(rows)):
                yield Patch(source, rows[part], along_m[rows[part]], blend)


def _overlapping(traces: int) -> list[tuple[slice, Floats]]:
    if traces < PATCH_TRACES:
        return []
    patches = -(-(traces - PATCH_TRACES) // (PATCH_TRACES // 2)) + 1
    starts = np.linspace(0, traces - PATCH_TRACES, patches).round().astype(int)
    parts, taper = [slice(s, s + PATCH_TRACES) for s in starts], np.hanning(PATCH_TRACES + 2)[1:-1]
    total = np.zeros(traces)
    for part in parts:
        total[part] += taper
    return [(part, taper / total[part]) for part in parts]
