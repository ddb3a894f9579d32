"""A day's attributes in the store: the grid, its live bins, and a value a bin in each column."""

import datetime as dt
from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np

from edge.science.attributes.maps import DayAttributes
from edge.store.arrays import load_arrays, put_arrays, without_noise_bits
from edge.store.kinds import Kind
from edge.store.store import Product, Store
from survey.arrays import Arrays
from survey.grid import Grid

_COLUMN = "column_"


def save_attributes(store: Store, attributes: DayAttributes, inputs: Mapping[str, Any]) -> None:
    arrays = {
        "grid": attributes.grid.numbers(),
        "bins": attributes.bins.astype(np.int32),
        **{
            _COLUMN + name: without_noise_bits(values)
            for name, values in attributes.columns.items()
        },
    }
    put_arrays(store, Kind.ATTRIBUTES, attributes.day, arrays, inputs=inputs)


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
