"""A day's attributes in the store: the grid, its live bins, and a value a bin in each column."""

import datetime as dt
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from edge.store.arrays import Arrays, load_arrays, put_arrays, without_noise_bits
from edge.store.store import Product, Store
from survey.arrays import Floats, Integers
from survey.grid import Grid

KIND = "attributes"
_COLUMN = "column_"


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


def save_attributes(store: Store, attributes: DayAttributes, inputs: Mapping[str, Any]) -> None:
    arrays = {
        "grid": attributes.grid.numbers(),
        "bins": attributes.bins.astype(np.int32),
        **{
            _COLUMN + name: without_noise_bits(values)
            for name, values in attributes.columns.items()
        },
    }
    put_arrays(store, KIND, attributes.day, arrays, inputs=inputs)


def load_attributes(product: Product) -> DayAttributes:
    return attributes_from(product.day, load_arrays(product))


# A product never changes, and each new day looks back at the same few.
recent_attributes = lru_cache(maxsize=16)(load_attributes)


def attributes_from(day: dt.date, arrays: Arrays) -> DayAttributes:
    named = {
        name.removeprefix(_COLUMN): a for name, a in arrays.items() if name.startswith(_COLUMN)
    }
    # The first method did not sign its maps.
    named.setdefault("method", np.ones(len(arrays["bins"]), np.float32))
    return DayAttributes(day, Grid.from_numbers(arrays["grid"]), arrays["bins"], named)
