"""Where a set of shots was recorded, and when things arrive on its traces."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from survey.arrays import Booleans, Floats, Integers
from survey.stations import Stations
from survey.velocity import Velocity


@dataclass(frozen=True, eq=False)
class Spread:
    """The geometry of (source, receiver, time) arrays."""

    sources: Stations
    receivers: Stations
    velocity: Velocity
    offset_range_m: tuple[float, float]
    rate_hz: int

    @cached_property
    def offset_m(self) -> Floats:
        return np.asarray(np.linalg.norm(self.sources.xy[:, None] - self.receivers.xy, axis=-1))

    @cached_property
    def in_range(self) -> Booleans:
        near, far = self.offset_range_m
        return (self.offset_m >= near) & (self.offset_m <= far)

    @cached_property
    def direct_s(self) -> Floats:
        """When the last direct wave arrives: the one that goes by way of the surface."""
        return np.asarray(np.hypot(self.offset_m, self._burial_m) / self.velocity.near_surface)

    def reflection_s(self, vertical_s: float) -> Floats:
        """When a flat reflector at a two-way time from the surface arrives."""
        buried_s = np.maximum(vertical_s - self._burial_m / self.velocity.near_surface, 0)
        return np.asarray(np.hypot(buried_s, self.offset_m / self._speed(vertical_s)))

    def cosine(self, vertical_s: float) -> Floats:
        """The cosine of that reflection's angle from the vertical, among the buried stations."""
        slowness = self.offset_m / (self._speed(vertical_s) ** 2 * self.reflection_s(vertical_s))
        return np.asarray(np.sqrt(1 - np.minimum(slowness * self.velocity.near_surface, 0.9) ** 2))

    def cut(self, shots: Floats, window_s: tuple[float, float]) -> Floats:
        """A window of zero-offset times, moved out to each trace by whole samples.

        All levels of an array are cut alike, so that the delays between them are kept.
        """
        length = round((window_s[1] - window_s[0]) * self.rate_hz)
        holes = np.ix_(hole_of(self.sources), hole_of(self.receivers))
        first = np.rint(self.by_hole.reflection_s(window_s[0]) * self.rate_hz).astype(int)[holes]
        windows = np.lib.stride_tricks.sliding_window_view(shots, length, axis=-1)
        source, receiver = np.indices(first.shape, sparse=True)
        return np.asarray(windows[source, receiver, np.minimum(first, windows.shape[2] - 1)])

    @cached_property
    def by_hole(self) -> "Spread":
        """The spread once each vertical array has become one station, at its deepest level."""
        sources, receivers = (_subset(t, deepest(t)) for t in (self.sources, self.receivers))
        return replace(self, sources=sources, receivers=receivers)

    @cached_property
    def reciprocal(self) -> "Spread":
        return replace(self, sources=self.receivers, receivers=self.sources)

    @property
    def _burial_m(self) -> Floats:
        return self.sources.depth[:, None] + self.receivers.depth

    def _speed(self, vertical_s: float) -> float:
        return float(self.velocity.at(np.array([vertical_s]))[0])


def deepest(table: Stations) -> Integers:
    """The row of each hole's deepest level."""
    return np.array([rows[-1] for rows in table.holes])


def hole_of(table: Stations) -> Integers:
    """The number of each row's hole."""
    numbers = np.empty(len(table), int)
    for number, rows in enumerate(table.holes):
        numbers[rows] = number
    return numbers


def _subset(table: Stations, rows: Integers) -> Stations:
    ids = tuple(str(table.ids[row]) for row in rows)
    streams = tuple(table.streams[row] for row in rows)
    return Stations(ids, table.xy[rows], table.depth[rows], streams, table.volumetric)
