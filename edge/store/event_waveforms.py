"""The passive recording around each event, which is kept after the raw archive has let it go."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from edge.store.arrays import load_arrays, put_arrays
from edge.store.catalogue import Event
from edge.store.kinds import Kind
from edge.store.store import Store
from survey.arrays import Floats
from survey.clock import day_of
from survey.errors import GroundtoneError


@dataclass(frozen=True, eq=False)
class EventWaveforms:
    """Unfiltered (channel, time) counts, NaN where missing, and the nearest channel first."""

    streams: Sequence[str]
    start_ns: Sequence[int]
    rate_hz: int
    samples: Floats


def save_waveforms(store: Store, event_id: int, step_ns: int, cut: EventWaveforms) -> None:
    """Store an event's waveforms, within a transaction."""
    inputs = {"raw_from_ns": step_ns}
    put_arrays(
        store, Kind.EVENT_WAVEFORMS, day_of(step_ns), vars(cut), _name(event_id, step_ns), inputs
    )


def remove_waveforms(store: Store, event_id: int, step_ns: int) -> None:
    """Remove an event's waveforms, within a transaction."""
    if product := store.find(Kind.EVENT_WAVEFORMS, day_of(step_ns), _name(event_id, step_ns)):
        store.remove(product)


def load_waveforms(store: Store, event: Event) -> EventWaveforms:
    product = store.find(
        Kind.EVENT_WAVEFORMS, day_of(event.step_ns), _name(event.id, event.step_ns)
    )
    if product is None:
        raise GroundtoneError(f"the store no longer has the waveforms of event {event.id}")
    arrays = load_arrays(product)
    streams, start_ns = arrays["streams"].tolist(), arrays["start_ns"].tolist()
    return EventWaveforms(streams, start_ns, int(arrays["rate_hz"]), np.asarray(arrays["samples"]))


def _name(event_id: int, step_ns: int) -> str:
    return f"{event_id}-{step_ns // 10**6}"
