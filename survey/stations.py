"""Where the sources and receivers are: x and y in projected metres, depth positive down."""

import re
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from survey.arrays import Floats, Integers
from survey.formats.tables import Row, read_table

SAME_HOLE_M = 0.5
_STREAM = re.compile(r"[\w-]{1,8}\.[\w-]{1,8}\.[\w-]{0,8}\.\w{3}", re.ASCII)


@dataclass(frozen=True, eq=False)
class Stations:
    """Sources or receivers in table order. A source's stream is its pilot."""

    ids: tuple[str, ...]
    xy: Floats
    depth: Floats
    streams: tuple[str | None, ...]

    def __len__(self) -> int:
        return len(self.ids)

    @cached_property
    def holes(self) -> list[Integers]:
        """The rows at each x,y, shallowest first. More than one row is a vertical array."""
        from scipy.spatial import KDTree

        neighbours = KDTree(self.xy).query_ball_point(self.xy, SAME_HOLE_M) if len(self) else []
        rows_by_first: dict[int, list[int]] = {}
        for row in np.argsort(self.depth, kind="stable"):
            rows_by_first.setdefault(min(neighbours[row]), []).append(row)
        return [np.array(rows) for _, rows in sorted(rows_by_first.items())]

    @property
    def vertical_arrays(self) -> list[Integers]:
        return [rows for rows in self.holes if np.ptp(self.depth[rows]) > 0]

    def rows_of(self, ids: list[str]) -> Integers:
        """The table row of each id, or −1 for one that is no longer in the table."""
        row_by_id = {name: row for row, name in enumerate(self.ids)}
        return np.array([row_by_id.get(name, -1) for name in ids], int)


NO_STATIONS = Stations((), np.empty((0, 2)), np.empty(0), ())


def read_stations(path: Path, stream_column: str) -> Stations:
    rows = read_table(path, ("id", "x", "y", "depth"))
    for row in rows:
        if row.number("depth") < 0:
            raise row.error("depth is negative; it is measured down from the surface")
        if (stream := row.optional(stream_column)) and not _STREAM.fullmatch(stream):
            raise row.error(f"{stream_column} {stream!r} is not NET.STA.LOC.CHA")
    refuse_repeats(rows, "id")
    refuse_repeats(rows, stream_column)
    return Stations(
        ids=tuple(row.text("id") for row in rows),
        xy=np.array([(row.number("x"), row.number("y")) for row in rows]),
        depth=np.array([row.number("depth") for row in rows]),
        streams=tuple(row.optional(stream_column) for row in rows),
    )


def refuse_repeats(rows: list[Row], *columns: str) -> None:
    first_seen: dict[tuple[str | None, ...], int] = {}
    for row in rows:
        key = tuple(row.optional(column) for column in columns)
        if all(key) and first_seen.setdefault(key, row.line) != row.line:
            values = " ".join(f"{c} {value}" for c, value in zip(columns, key, strict=True))
            raise row.error(f"{values} is already on line {first_seen[key]}")
