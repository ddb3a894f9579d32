"""A day's attributes in the store: the grid, its live bins, and a value a bin in each column."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass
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


def attributes_from(day: dt.date, arrays: Arrays) -> DayAttributes:
    named = {
        name.removeprefix(_COLUMN): a for name, a in arrays.items() if name.startswith(_COLUMN)
    }
    return DayAttributes(day, Grid.from_numbers(arrays["grid"]), arrays["bins"], named)
