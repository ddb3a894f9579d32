"""For how much of its recorded time the site could have heard an event."""

import datetime as dt

from edge.store.store import Store
from survey.clock import DAY, midnight


def note_listening(store: Store, start_ns: int, recorded_s: float, clean_s: float) -> None:
    """Both are for the mean receiver."""
    store.db.execute("REPLACE INTO listened VALUES (?, ?, ?)", (start_ns, recorded_s, clean_s))


def listening_share(store: Store, day: dt.date | None = None) -> float:
    """The share of a day's receiver samples, or of all, that were clean. NaN if there were none."""
    query = "SELECT total(clean_s), total(recorded_s) FROM listened WHERE start_ns BETWEEN ? AND ?"
    span = (midnight(day), midnight(day) + DAY - 1) if day else (0, 2**63 - 1)
    clean_s, recorded_s = store.db.execute(query, span).fetchone()
    return float(clean_s / recorded_s) if recorded_s else float("nan")
