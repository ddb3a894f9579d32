"""The steps that must be listened to, or listened to again, though they have no new data."""

import datetime as dt
from collections.abc import Iterable

from edge.store.store import Store
from survey.clock import DAY, midnight


def owe(store: Store, starts_ns: Iterable[int], needs_shots: bool = False) -> None:
    rows = ((start_ns, needs_shots) for start_ns in starts_ns)
    store.db.executemany("REPLACE INTO due_listening VALUES (?, ?)", rows)


def owe_following(store: Store, start_ns: int, reach_ns: int) -> None:
    """The steps that read back into this one: they answer for its end, even if they are empty."""
    end_ns = store.site.steps.end(start_ns)
    owe(store, store.site.steps.overlapping(end_ns, end_ns + reach_ns))


def done(store: Store, start_ns: int) -> None:
    store.db.execute("DELETE FROM due_listening WHERE start_ns = ?", (start_ns,))


def day_summed(store: Store, day: dt.date, has_shots: bool) -> None:
    """Release the steps that waited for this sum. Without shots, the day's own wait in vain."""
    first_ns = midnight(day) + (0 if has_shots else DAY)
    store.db.execute("UPDATE due_listening SET needs_shots = 0 WHERE start_ns >= ?", (first_ns,))
    statement = "DELETE FROM due_listening WHERE needs_shots AND start_ns < ?"
    store.db.execute(statement, (midnight(day),))


def due(store: Store) -> list[int]:
    """A step that is yet to be separated is left out: it will be heard then."""
    query = """SELECT start_ns FROM due_listening WHERE NOT needs_shots
               AND start_ns NOT IN (SELECT start_ns FROM due_steps) ORDER BY start_ns"""
    return [start_ns for (start_ns,) in store.db.execute(query)]
