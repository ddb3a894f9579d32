"""Daily shots in the store.

A day may have several parts: the sum of its tones, and each file that was ingested for it. None is
ever rewritten by another; where two hold the same trace, the later one is read. Traces are kept by
station id, so rows may be added to the tables, or moved, without touching the store.
"""

import datetime as dt
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from edge.store import work_queue
from edge.store.arrays import load_arrays, put_arrays
from edge.store.store import Product, Store
from survey.arrays import Floats, Integers
from survey.errors import GroundtoneError, InputError
from survey.site import Site

KIND = "shots"


@dataclass(frozen=True, eq=False)
class Traces:
    """Live (trace, time) samples, with each one's table rows and, if known, its RMS noise."""

    source: Integers
    receiver: Integers
    samples: Floats
    noise: Floats | None = None


def add_shots(
    store: Store, day: dt.date, name: str, traces: Traces, inputs: Mapping[str, Any]
) -> None:
    """Within a transaction, store one part of a day, and owe the products from that day on."""
    site = store.site
    arrays = {
        "sample_rate_hz": site.settings.tones.sample_rate_hz,
        "source_ids": site.sources.ids,
        "receiver_ids": site.receivers.ids,
        "source": traces.source.astype(np.int32),
        "receiver": traces.receiver.astype(np.int32),
        "samples": traces.samples.astype(np.float32, copy=False),
        "noise": np.full(len(traces.source), np.nan) if traces.noise is None else traces.noise,
    }
    put_arrays(store, KIND, day, arrays, name, inputs)
    work_queue.owe_days(store, work_queue.Stage.PUBLISH, [d for d in store.days(KIND) if d >= day])


def load_shots(store: Store, day: dt.date, length: int | None = None) -> Floats:
    if not (products := store.products(KIND, day)):
        raise GroundtoneError(f"there are no shots for {day}")
    return read_shots(store.site, products, length)


def read_shots(site: Site, products: Sequence[Product], length: int | None = None) -> Floats:
    """(source, receiver, time) in table order, cut to `length`. A missing trace is NaN.

    A part that is shorter than the others is padded with zeros.
    """
    parts = []
    for product in products:
        part = load_arrays(product)
        if (rate_hz := part["sample_rate_hz"]) != site.settings.tones.sample_rate_hz:
            raise InputError(
                product.path, f"stored at {rate_hz} Hz; tones.sample_rate_hz has changed"
            )
        parts.append(part)

    length = min(max(part["samples"].shape[1] for part in parts), length or 2**31)
    shots = np.full((len(site.sources), len(site.receivers), length), np.nan, np.float32)
    for part in parts:
        source = site.sources.rows_of(part["source_ids"].tolist())[part["source"]]
        receiver = site.receivers.rows_of(part["receiver_ids"].tolist())[part["receiver"]]
        known, samples = (source >= 0) & (receiver >= 0), part["samples"][:, :length]
        shots[source[known], receiver[known], samples.shape[1] :] = 0
        shots[source[known], receiver[known], : samples.shape[1]] = samples[known]
    return shots
