"""Each step's measurements in the store. Separating a step again replaces them."""

import datetime as dt
from collections.abc import Iterator, Sequence

import numpy as np

from edge.science.separation.step import Measurement
from edge.store.arrays import load_arrays, put_arrays
from edge.store.kinds import Kind
from edge.store.store import Store
from survey.clock import DAY, day_of


def save_measurements(store: Store, start_ns: int, measurements: Sequence[Measurement]) -> bool:
    """Store a step's, within a transaction. Returns whether the day's sum is affected."""
    day, name = day_of(start_ns), f"{start_ns % DAY // 1000:011}"
    if not measurements:
        if previous := store.find(Kind.STEPS, day, name):
            store.remove(previous)
        return previous is not None
    site = store.site
    arrays = {
        "period_s": site.settings.tones.period_s,
        "receiver_ids": site.receivers.ids,
        "source_ids": [site.sources.ids[m.source] for m in measurements],
        "line": [m.line for m in measurements],
        "pilot_peak": [m.pilot_peak for m in measurements],
        "response": np.array([m.response for m in measurements], np.complex64),
        # As a deviation, because a variance may be too small for 32 bits.
        "deviation": np.sqrt([m.variance for m in measurements]).astype(np.float32),
    }
    put_arrays(store, Kind.STEPS, day, arrays, name, {"raw_from_ns": start_ns})
    return True


def load_measurements(store: Store, day: dt.date) -> Iterator[Measurement]:
    """A day's, in order of time, so that the sum does not depend on the order of arrival."""
    site = store.site
    for product in sorted(store.products(Kind.STEPS, day), key=lambda product: product.name):
        step = load_arrays(product)
        if step["period_s"] != site.settings.tones.period_s:
            continue
        rows = site.receivers.rows_of(step["receiver_ids"].tolist())
        shape = (len(step["line"]), len(site.receivers))
        response, variance = np.full(shape, np.nan, complex), np.full(shape, np.nan)
        response[:, rows[rows >= 0]] = step["response"][:, rows >= 0]
        variance[:, rows[rows >= 0]] = step["deviation"][:, rows >= 0].astype(float) ** 2
        for n, source in enumerate(site.sources.rows_of(step["source_ids"].tolist())):
            if source >= 0:
                line, peak = int(step["line"][n]), float(step["pilot_peak"][n])
                yield Measurement(int(source), line, peak, response[n], variance[n])
