"""The raw files that `ingest` has taken, by checksum, so that none is read twice."""

import datetime as dt
from collections.abc import Iterable

from edge.store.store import Store


def days_of(store: Store, sha256: str) -> set[dt.date] | None:
    """The days that a file brought. None if it has not been taken."""
    row = store.db.execute("SELECT days FROM ingested WHERE sha256 = ?", (sha256,)).fetchone()
    return set(map(dt.date.fromisoformat, row[0].split())) if row else None


def add(store: Store, sha256: str, name: str, days: Iterable[dt.date]) -> None:
    # SQLite takes only Unicode, and a file's name need not be.
    row = (sha256, name.encode(errors="replace").decode(), " ".join(map(str, sorted(days))))
    store.db.execute("INSERT INTO ingested VALUES (?, ?, ?)", row)
