"""A day's attributes in the store: the grid, its live bins, and a value a bin in each column."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from edge.store.arrays import Arrays, load_arrays, put_arrays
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


def save_attributes(store: Store, attributes: DayAttributes, inputs: Mapping[str, Any]) -> None:
    grid = attributes.grid
    arrays = {
        "grid": [*grid.origin, grid.azimuth_deg, grid.bin_m, grid.rows, grid.columns],
        "bins": attributes.bins.astype(np.int32),
        **{
            _COLUMN + name: values.astype(np.float32) for name, values in attributes.columns.items()
        },
    }
    put_arrays(store, KIND, attributes.day, arrays, inputs=inputs)


def load_attributes(product: Product) -> DayAttributes:
    return attributes_from(product.day, load_arrays(product))


def attributes_from(day: dt.date, arrays: Arrays) -> DayAttributes:
    x, y, azimuth_deg, bin_m, rows, columns = arrays["grid"].tolist()
    grid = Grid((x, y), azimuth_deg, bin_m, int(rows), int(columns))
    named = {
        name.removeprefix(_COLUMN): a for name, a in arrays.items() if name.startswith(_COLUMN)
    }
    return DayAttributes(day, grid, arrays["bins"], named)
