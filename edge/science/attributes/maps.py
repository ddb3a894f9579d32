"""A day's maps: the grid, its live bins, and a value a bin in each column."""

import datetime as dt
import warnings
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from survey.arrays import Floats, Integers
from survey.grid import Grid


@dataclass(frozen=True, eq=False)
class DayAttributes:
    day: dt.date
    grid: Grid
    bins: Integers
    columns: dict[str, Floats]

    def is_like(self, other: "DayAttributes") -> bool:
        """Whether their values may be compared: they share their grid and their method."""
        methods = [list(day.columns.get("method", ())[:1]) for day in (self, other)]
        return self.grid == other.grid and methods[0] == methods[1]


def column_by_day(days: Sequence[DayAttributes], name: str) -> Floats:
    """As (day, bin) on the grid that the days share, and NaN where there is no value."""
    values = np.full((len(days), days[-1].grid.size), np.nan)
    for row, day in zip(values, days, strict=True):
        row[day.bins] = day.columns.get(name, np.nan)
    return values


def median_of_known(values: Floats, axis: int = 0) -> Floats:
    """`np.nanmedian`, with no warning where every value is missing."""
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        return np.asarray(np.nanmedian(values, axis=axis))
