"""Daily shots in the store.

A day may have several parts: the sum of its tones, and each file that was ingested for it. None is
ever rewritten by another; where two hold the same trace, the later one is read. Traces are kept by
station id, so rows may be added to the tables, or moved, without touching the store.
"""

import datetime as dt
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from edge.science.shots.summation import Traces
from edge.store import site_edits, work_queue
from edge.store.arrays import load_arrays, put_arrays
from edge.store.history import read_history
from edge.store.kinds import Kind
from edge.store.store import Product, Store
from survey.arrays import Floats
from survey.errors import GroundtoneError, InputError
from survey.site import Site


def add_shots(
    store: Store, day: dt.date, name: str, traces: Traces, inputs: Mapping[str, Any]
) -> None:
    """Within a transaction, store one part of a day, and enqueue the maps that it bears on."""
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
    part = put_arrays(store, Kind.SHOTS, day, arrays, name, inputs)
    in_use = read_history(store).shots
    later = [other for other in in_use if other > day] if part in in_use.get(day, ()) else []
    work_queue.PUBLISH.enqueue(store, [day, *later])


def trace_counts(store: Store, day: dt.date) -> Counter[tuple[str, str]]:
    """For each (source id, receiver id), how many of a day's parts hold its trace."""
    pairs = Counter[tuple[str, str]]()
    for product in store.products(Kind.SHOTS, day):
        part = load_arrays(product, "source_ids", "source", "receiver_ids", "receiver")
        ends = (part[f"{end}_ids"][part[end]].tolist() for end in ("source", "receiver"))
        pairs.update(zip(*ends, strict=True))
    return pairs


def load_shots(store: Store, day: dt.date, length: int | None = None) -> Floats:
    if not (products := store.products(Kind.SHOTS, day)):
        raise GroundtoneError(f"there are no shots for {day}")
    return read_shots(store.site, fitting_parts(store, day) or products, length)


def fitting_parts(store: Store, day: dt.date) -> list[Product]:
    """Those of a day's parts that were stored under a site folder like today's."""
    found = site_edits.misfits(store).items()
    return [part for part, edits in found if part.day == day and not edits]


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
