"""Products that are named arrays, kept as NumPy .npz files with no pickles."""

import datetime as dt
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edge.store.store import Product, Store
from survey.arrays import Arrays
from survey.errors import InputError

_SPREAD_BITS = 11


def put_arrays(
    store: Store,
    kind: str,
    day: dt.date,
    arrays: Mapping[str, Any],
    name: str = "",
    inputs: Mapping[str, Any] | None = None,
) -> Product:
    return store.put(kind, day, name, ".npz", lambda file: np.savez(file, **arrays), inputs)


def load_arrays(product: Product, *names: str) -> Arrays:
    """The named arrays, or all of them."""
    try:
        with product.path.open("rb") as file, np.load(file) as archive:
            return {name: archive[name] for name in names or archive.files}
    except MemoryError:
        raise
    except Exception as error:  # a flipped bit can make the zip and header parsers raise anything
        cause = f"this file of the store is damaged ({error}); see `groundtone verify --repair`"
        raise InputError(product.path, cause) from None


def without_noise_bits(values: NDArray[Any]) -> NDArray[np.float32]:
    """Round to 1/4096 of the interquartile range. Whole numbers stay as they are.

    The digits below that mean nothing and cannot be compressed: they are half of a map's bytes.
    """
    finite = values[np.isfinite(values)].astype(float)
    spread = np.ptp(np.percentile(finite, [25, 75])) if len(finite) else 0
    if spread:
        step = min(2.0 ** (np.floor(np.log2(spread)) - _SPREAD_BITS), 1.0)
        values = step * np.round(values.astype(float) / step) + 0.0  # which makes -0 into 0
    return values.astype(np.float32)


def load_if_current(store: Store, kind: str, day: dt.date, key: str) -> Arrays | None:
    """A result that can be made again: None if it is missing, damaged, or has another key."""
    try:
        saved = load_arrays(product) if (product := store.find(kind, day)) else None
    except InputError:
        return None
    return saved if saved and saved["key"] == key else None
