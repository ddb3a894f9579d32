"""The search volume, and the grid that is scanned in it.

The grid is as fine as the band allows, unless that would cost too much: then time and space are
coarsened together, so a scan takes about the same effort on any site.
"""

import itertools
import math
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from edge.science.microseismic.filters import Band
from edge.science.microseismic.travel import Medium, travel_times
from survey.arrays import Floats, Integers

_MOST_CHANNELS = 256
_SUMS_A_SECOND = 1.2e8
_MOST_SHIFTS = 8e6
_OVERHEAD_CHANNELS = 8
_CROSSING_BINS = 1.5
FEWEST_CHANNELS = 4


@dataclass(frozen=True, eq=False)
class Search:
    """The grid. `bounds` is (axis, 2); `channels`, and `shifts` in bins, are (node, member).

    The nodes include a layer at the surface, so that noise has somewhere better to go.
    """

    band: Band
    medium: Medium
    receivers: Floats
    bounds: Floats
    bin: int
    spacing_m: float
    nodes: Floats
    channels: Integers
    shifts: Integers
    longest_s: float

    @property
    def bin_s(self) -> float:
        return self.bin / self.band.rate_hz


def search_grid(
    band: Band, medium: Medium, receivers: Floats, recorded: Integers, bounds: Floats
) -> Search:
    """Lay the nodes in (axis, 2) `bounds`, and time each to the nearest `recorded` receivers."""
    members = min(len(recorded), _MOST_CHANNELS)
    metres_a_sample = _CROSSING_BINS * medium.velocity_at(bounds[2, 0]) / band.rate_hz

    def counts(size: int) -> list[int]:
        return [math.ceil(extent / (size * metres_a_sample)) + 1 for extent in np.ptp(bounds, 1)]

    def affordable(size: int) -> bool:
        sums = math.prod(counts(size)) * (members + _OVERHEAD_CHANNELS)
        return sums <= _MOST_SHIFTS and sums * band.rate_hz / size <= _SUMS_A_SECOND

    size = next(filter(affordable, itertools.count(band.half_cycle)))
    east, north, down = (
        np.linspace(low, high, n) for (low, high), n in zip(bounds, counts(size), strict=True)
    )
    nodes = lattice(east, north, np.union1d(0, down))
    _, nearest = KDTree(receivers[recorded]).query(nodes, members)
    channels = np.sort(recorded[nearest], axis=1).astype(np.int32)
    shifts = np.empty_like(channels)
    for some in np.array_split(np.arange(len(nodes)), 1 + len(nodes) * len(receivers) // 2**20):
        times_s = travel_times(medium, nodes[some], receivers)
        shifts[some] = np.rint(np.take_along_axis(times_s, channels[some], 1) * band.rate_hz / size)
    longest_s = float(shifts.max() + 1) * size / band.rate_hz
    spacing_m = size * metres_a_sample
    return Search(
        band, medium, receivers, bounds, size, spacing_m, nodes, channels, shifts, longest_s
    )


def lattice(*axes: Floats) -> Floats:
    return np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, len(axes))
