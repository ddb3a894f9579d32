"""The search volume, and the grid that is scanned in it.

The grid is as fine as the band allows, unless that would cost too much: then time and space are
coarsened together, so a scan takes about the same effort on any site.
"""

import itertools
import math
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from edge.science.microseismic.sta_lta import Band
from edge.science.microseismic.travel import Medium, medium_from, points_of, travel_times
from survey.arrays import Floats, Integers
from survey.site import Site

_MOST_CHANNELS = 256
_SUMS_A_SECOND = 1.2e8
_MOST_SHIFTS = 8e6
_OVERHEAD_CHANNELS = 8
_CROSSING_BINS = 1.5
_HIGHEST_SHARE_OF_RATE = 0.4
# A step reads back several travel times, so a slip in the volume's coordinates must be refused.
_LONGEST_S = 20
FEWEST_CHANNELS = 4


@dataclass(frozen=True, eq=False)
class Search:
    """`bounds` is (axis, 2). `channels` and `shifts` are (node, member), and a shift is in bins.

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


def why_no_events(site: Site) -> str | None:
    settings, rate_hz = site.settings.microseismic, site.settings.tones.sample_rate_hz
    if settings is None:
        return "there is no [microseismic] section"
    if site.velocity is None:
        return "locating events needs earth.velocity"
    if sum(stream is not None for stream in site.receivers.streams) < FEWEST_CHANNELS:
        return f"locating events needs {FEWEST_CHANNELS} receivers that have a stream"
    if 1.2 * settings.band_hz[0] > _HIGHEST_SHARE_OF_RATE * rate_hz:
        return f"microseismic.band_hz starts too high for a sample rate of {rate_hz} Hz"
    middle = np.median(points_of(site.receivers), axis=0)
    for key, at in zip(("x_m", "y_m", "depth_m"), middle, strict=True):
        far_m = max(abs(end - at) for end in getattr(settings, key) or [at])
        if far_m > _LONGEST_S * site.velocity.vrms.max():
            return f"microseismic.{key} reaches {far_m / 1000:,.0f} km from the receivers"
    return None


def band_of(site: Site) -> Band:
    assert site.settings.microseismic is not None
    low, high = site.settings.microseismic.band_hz
    rate_hz = site.settings.tones.sample_rate_hz
    return Band(low, min(high, _HIGHEST_SHARE_OF_RATE * rate_hz), rate_hz)


def reservoir_top_m(site: Site) -> float:
    """Where the site does not say, the whole search volume counts as reservoir."""
    settings, monitoring = site.settings.microseismic, site.settings.monitoring
    if settings and settings.reservoir_top_m:
        return settings.reservoir_top_m
    if monitoring and site.velocity:
        return medium_from(site.velocity).depth_at(monitoring.reservoir_s[0])
    return 0.0


def plan_search(site: Site, medium: Medium) -> Search:
    band, receivers, bounds = band_of(site), points_of(site.receivers), _volume(site, medium)
    recorded = np.flatnonzero([stream is not None for stream in site.receivers.streams])
    members = min(len(recorded), _MOST_CHANNELS)
    metres_a_sample = _CROSSING_BINS * medium.velocity_at(bounds[2, 0]) / band.rate_hz

    def counts(size: int) -> list[int]:
        return [math.ceil(extent / (size * metres_a_sample)) + 1 for extent in np.ptp(bounds, 1)]

    def affordable(size: int) -> bool:
        sums = math.prod(counts(size)) * (members + _OVERHEAD_CHANNELS)
        return sums <= _MOST_SHIFTS and sums * band.rate_hz / size <= _SUMS_A_SECOND

    size = next(filter(affordable, itertools.count(band.beat)))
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


def _volume(site: Site, medium: Medium) -> Floats:
    """By default: a little wider than the receivers, from the surface to under the reservoir."""
    settings, monitoring = site.settings.microseismic, site.settings.monitoring
    assert settings is not None
    receivers = points_of(site.receivers)
    if settings.reservoir_top_m or monitoring:
        base_m = medium.depth_at(monitoring.reservoir_s[1]) if monitoring else 0
        deepest_m = 1.4 * max(base_m, settings.reservoir_top_m or 0)
    else:
        deepest_m = max(np.ptp(receivers, axis=0).max(), 1.4 * receivers[:, 2].max(), 100)
    depth_m = settings.depth_m or (0, deepest_m)
    around = np.column_stack([receivers.min(axis=0), receivers.max(axis=0)])
    around += 0.15 * depth_m[1] * np.array([-1, 1])
    return np.array([settings.x_m or around[0], settings.y_m or around[1], depth_m], float)
