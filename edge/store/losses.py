"""The record of which raw and step files have gone, and the seal that follows from it.

A result is made from all the data of its time. Once some of that has gone, making it again could
only make it worse, so it is sealed against late data.
"""

import datetime as dt
from collections.abc import Iterable
from dataclasses import dataclass
from enum import StrEnum

from edge.store import raw
from edge.store.kinds import Kind
from edge.store.store import Store
from survey.clock import DAY, Steps, midnight, nanoseconds


class Reason(StrEnum):
    AGE = "age"
    SPACE = "disk space"
    DAMAGE = "damage"


@dataclass(frozen=True)
class Loss:
    kind: str
    reason: str
    first_ns: int
    last_ns: int


def record(store: Store, kind: str, reason: Reason, spans: Iterable[raw.Span]) -> None:
    """Record lost spans, within a transaction. Those that touch become one row."""
    for first_ns, last_ns in raw.merge_spans(list(spans)):
        for day_ns in Steps(DAY).overlapping(first_ns, last_ns):
            same = "kind = ? AND reason = ? AND first_ns >= ? AND first_ns < ?"
            key = (kind, reason, day_ns, day_ns + DAY)
            known = store.db.execute(f"SELECT first_ns, last_ns FROM losses WHERE {same}", key)
            merged = raw.merge_spans([*known, (max(first_ns, day_ns), min(last_ns, day_ns + DAY))])
            store.db.execute(f"DELETE FROM losses WHERE {same}", key)
            rows = ((kind, reason, *span) for span in merged)
            store.db.executemany("INSERT INTO losses VALUES (?, ?, ?, ?)", rows)


def seal_day(store: Store, day: dt.date, reason: Reason) -> None:
    record(store, Kind.STEPS, reason, [(midnight(day), midnight(day) + DAY)])


def is_sealed(store: Store, start_ns: int) -> bool:
    """Whether a step has lost raw that it would read, or its day has lost step files."""
    memory_ns = nanoseconds(store.site.settings.tones.period_s)
    end_ns = store.site.steps.end(start_ns)
    return _any(store, Kind.RAW, start_ns - memory_ns, end_ns) or _any(
        store, Kind.STEPS, start_ns, end_ns
    )


def is_day_sealed(store: Store, day: dt.date) -> bool:
    return _any(store, Kind.STEPS, midnight(day), midnight(day) + DAY)


def all_losses(store: Store) -> list[Loss]:
    return [Loss(*row) for row in store.db.execute("SELECT * FROM losses ORDER BY first_ns, kind")]


def _any(store: Store, kind: str, first_ns: int, last_ns: int) -> bool:
    query = "SELECT 1 FROM losses WHERE kind = ? AND first_ns > ? AND first_ns < ? AND last_ns > ?"
    return store.db.execute(query, (kind, first_ns - DAY, last_ns, first_ns)).fetchone() is not None
