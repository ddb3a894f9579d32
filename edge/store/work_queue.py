"""The work that the edge still owes: steps to separate, and days to sum or to publish."""

import datetime as dt
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from enum import StrEnum

from edge.store.store import Store


class Stage(StrEnum):
    SUM = "sum"
    PUBLISH = "publish"


def owe_steps(store: Store, starts_ns: Iterable[int]) -> None:
    store.db.executemany("INSERT OR IGNORE INTO due_steps VALUES (?)", ((s,) for s in starts_ns))


def due_steps(store: Store, first_ns: int = 0, last_ns: int = 2**63 - 1) -> list[int]:
    """The owed steps that start in [first, last)."""
    query = "SELECT start_ns FROM due_steps WHERE start_ns >= ? AND start_ns < ? ORDER BY start_ns"
    return [start_ns for (start_ns,) in store.db.execute(query, (first_ns, last_ns))]


def step_done(store: Store, start_ns: int) -> None:
    store.db.execute("DELETE FROM due_steps WHERE start_ns = ?", (start_ns,))


def owe_days(store: Store, stage: Stage, days: Iterable[dt.date]) -> None:
    rows = ((stage, str(day)) for day in days)
    store.db.executemany("INSERT OR IGNORE INTO due_days VALUES (?, ?)", rows)


def due_days(store: Store, stage: Stage) -> list[dt.date]:
    rows = store.db.execute("SELECT day FROM due_days WHERE stage = ? ORDER BY day", (stage,))
    days = (dt.date.fromisoformat(day) for (day,) in rows)
    return [day for day in days if day not in store.days_put_off]


@contextmanager
def putting_off(store: Store, days: Iterable[dt.date]) -> Iterator[None]:
    """Hide days from this connection's agenda, so that the others can be done without them."""
    before, store.days_put_off = store.days_put_off, frozenset(days)
    try:
        yield
    finally:
        store.days_put_off = before


def day_done(store: Store, stage: Stage, day: dt.date) -> None:
    store.db.execute("DELETE FROM due_days WHERE stage = ? AND day = ?", (stage, str(day)))
