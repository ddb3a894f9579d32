"""The index's rows as lines of the change log. Call each within a read transaction."""

import sqlite3
from collections.abc import Iterator

from edge.store.changelog import capture
from edge.store.changelog.capture import Table
from edge.store.changelog.lines import Commit, Stamp, encode

_ROWS_A_LINE = 200


def snapshot(db: sqlite3.Connection) -> Iterator[bytes]:
    (version,) = db.execute("PRAGMA user_version").fetchone()
    yield encode("schema", version, capture.definitions(db))
    for table in capture.tables(db):
        yield from rows_of(db, table)


def rows_of(db: sqlite3.Connection, table: Table) -> Iterator[bytes]:
    rows = db.execute(f"SELECT {', '.join(table.columns)} FROM {table.name} ORDER BY rowid")
    return _lines("put", table.name, table.columns, rows)


def changes_since(db: sqlite3.Connection, stamp: Stamp) -> Iterator[bytes]:
    """The rows that have changed, as they are now."""
    query = "SELECT DISTINCT name FROM changes WHERE number > ? AND name IS NOT NULL"
    for (name,) in db.execute(query, (stamp.number,)).fetchall():
        table = capture.table_named(db, name)
        keys = f"(SELECT DISTINCT {table.key_slots} FROM changes WHERE number > ? AND name = ?)"
        key = ", ".join(f"t.{column}" for column in table.key)
        same = f"({key}) = ({table.key_slots})"
        gone = f"SELECT * FROM {keys} WHERE NOT EXISTS (SELECT 1 FROM {name} AS t WHERE {same})"
        yield from _lines("delete", name, table.key, db.execute(gone, (stamp.number, name)))
        columns = ", ".join(f"t.{column}" for column in table.columns)
        kept = f"SELECT {columns} FROM {keys} CROSS JOIN {name} AS t ON {same}"
        yield from _lines("put", name, table.columns, db.execute(kept, (stamp.number, name)))


def commit(db: sqlite3.Connection, snapshot_bytes: int) -> bytes:
    stamp = capture.latest(db)
    assert stamp is not None
    state = Commit(*stamp, capture.schema_digest(db), capture.sequences(db), snapshot_bytes)
    return encode("commit", *state)


def _lines(verb: str, table: str, columns: list[str], rows: sqlite3.Cursor) -> Iterator[bytes]:
    while some := rows.fetchmany(_ROWS_A_LINE):
        yield encode(verb, table, columns, some)
