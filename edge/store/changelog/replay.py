"""Making an index from the change log."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import Any, BinaryIO

from edge.store import schema
from edge.store.changelog import capture, lines
from edge.store.changelog.lines import Commit


@contextmanager
def scratch_index() -> Iterator[sqlite3.Connection]:
    """An empty database in a temporary file, which goes when it is closed."""
    with closing(sqlite3.connect("", isolation_level=None)) as db:
        yield db


def replay(file: BinaryIO, last: Commit, end: int, db: sqlite3.Connection) -> int:
    """Fill an empty database, up to a commit. Returns how many lines were damaged."""
    entries = lines.entries(file, end)
    if (head := next(entries, None)) and head[0] == "schema":
        damaged, (_, version, definitions) = 0, head
        for definition in definitions:
            db.execute(definition)
        db.execute(f"PRAGMA user_version = {int(version)}")
    else:
        damaged = 1
        schema.create(db)
    db.execute("BEGIN")
    for entry in entries:
        if entry is None:
            damaged += 1
        elif entry[0] in ("put", "delete"):
            _apply(db, *entry)
    db.execute("DELETE FROM sqlite_sequence")
    db.executemany("INSERT INTO sqlite_sequence VALUES (?, ?)", last.sequences.items())
    capture.install(db, last.stamp)
    db.execute("COMMIT")
    return damaged


def _apply(
    db: sqlite3.Connection, verb: str, table: str, columns: list[str], rows: list[list[Any]]
) -> None:
    names, slots = ", ".join(columns), ", ".join("?" * len(columns))
    if verb == "put":
        db.executemany(f"REPLACE INTO {table} ({names}) VALUES ({slots})", rows)
    else:
        db.executemany(f"DELETE FROM {table} WHERE ({names}) = ({slots})", rows)
