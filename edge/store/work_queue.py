"""The work queue: steps to separate or to search for events, and days to sum or to publish.

Work is marked as done in the transaction that stores its result, so a kill loses none.
"""

import datetime as dt
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from edge.store.store import Store
from survey.clock import DAY, midnight

Key = TypeVar("Key", int, dt.date)


@dataclass(frozen=True)
class Job(Generic[Key]):
    """One kind of work, keyed by a step's start or by a day. Metrics and alarms use its `name`.

    The rest is SQL for its rows: their table and key, a new row, which are its own, and which of
    those are ready.
    """

    name: str
    parse: Callable[[Any], Key]
    table: str
    column: str
    row: str
    own: str = "true"
    ready: str = "true"

    def enqueue(self, store: Store, keys: Iterable[Key]) -> None:
        rows = ((_stored(key),) for key in keys)
        store.db.executemany(f"REPLACE INTO {self.table} VALUES ({self.row})", rows)

    def due(self, store: Store) -> list[Key]:
        """The keys that are ready, in order."""
        query = (
            f"SELECT {self.column} FROM {self.table} WHERE {self.own} AND {self.ready} ORDER BY 1"
        )
        keys = (self.parse(key) for (key,) in store.db.execute(query))
        return [key for key in keys if key not in store.deferred_days]

    def done(self, store: Store, key: Key) -> None:
        statement = f"DELETE FROM {self.table} WHERE {self.own} AND {self.column} = ?"
        store.db.execute(statement, (_stored(key),))


STEP: Job[int] = Job("step", int, "due_steps", "start_ns", "?")
SUM: Job[dt.date] = Job(
    "sum", dt.date.fromisoformat, "due_days", "day", "'sum', ?", "stage = 'sum'"
)
PUBLISH: Job[dt.date] = Job(
    "publish", dt.date.fromisoformat, "due_days", "day", "'publish', ?", "stage = 'publish'"
)
# A step that is yet to be separated is searched then.
_SEARCHABLE = "NOT needs_shots AND start_ns NOT IN (SELECT start_ns FROM due_steps)"
DETECT: Job[int] = Job("listen", int, "due_listening", "start_ns", "?, 0", ready=_SEARCHABLE)
JOBS: tuple[Job[Any], ...] = STEP, DETECT, SUM, PUBLISH


def detect_once_summed(store: Store, start_ns: int) -> None:
    """Enqueue a search that waits for shots, with which the step's transients can be cleaned."""
    store.db.execute("REPLACE INTO due_listening VALUES (?, 1)", (start_ns,))


def release_detections(store: Store, summed: dt.date, has_shots: bool) -> None:
    """Make ready the searches that waited for a day's sum, and drop those of earlier days.

    If the sum gave no shots, that day's own searches go on waiting.
    """
    first_ns = midnight(summed) + (0 if has_shots else DAY)
    store.db.execute("UPDATE due_listening SET needs_shots = 0 WHERE start_ns >= ?", (first_ns,))
    statement = "DELETE FROM due_listening WHERE needs_shots AND start_ns < ?"
    store.db.execute(statement, (midnight(summed),))


@contextmanager
def deferring(store: Store, days: Iterable[dt.date]) -> Iterator[None]:
    """Hide days from this connection's queue, so that the others can be done without them."""
    before, store.deferred_days = store.deferred_days, frozenset(days)
    try:
        yield
    finally:
        store.deferred_days = before


def _stored(key: int | dt.date) -> int | str:
    return key if isinstance(key, int) else str(key)
