"""Triggers that note the key of each changed row, in a table that holds only the latest changes.

They are part of the index, so they also note what a release with no change log writes.
"""

import sqlite3
import zlib
from dataclasses import dataclass

from edge.store.changelog.lines import Stamp

KEPT_CHANGES = 50_000
_KEYS = ("key1", "key2", "key3", "key4")
_OURS = "name NOT LIKE 'sqlite%' AND tbl_name != 'changes'"


@dataclass(frozen=True)
class Table:
    """`columns` includes the rowid, so that a copy gives its rows in the same order."""

    name: str
    columns: list[str]
    key: list[str]

    @property
    def key_slots(self) -> str:
        return ", ".join(_KEYS[: len(self.key)])


def table_named(db: sqlite3.Connection, name: str) -> Table:
    columns = db.execute("SELECT name, pk FROM pragma_table_info(?)", (name,)).fetchall()
    # Not by rowid where there is a key: REPLACE removes a row without firing a trigger.
    key = [column for column, place in columns if place] or ["rowid"]
    return Table(name, ["rowid", *(column for column, _ in columns)], key)


def tables(db: sqlite3.Connection) -> list[Table]:
    query = f"SELECT name FROM sqlite_master WHERE type = 'table' AND {_OURS} ORDER BY name"
    return [table_named(db, name) for (name,) in db.execute(query).fetchall()]


def definitions(db: sqlite3.Connection) -> list[str]:
    """The SQL that makes the tables and their indexes."""
    query = f"""SELECT sql FROM sqlite_master WHERE type IN ('table', 'index') AND {_OURS}
                ORDER BY type DESC, name"""
    return [sql for (sql,) in db.execute(query)]


def schema_digest(db: sqlite3.Connection) -> int:
    (version,) = db.execute("PRAGMA user_version").fetchone()
    return zlib.crc32(repr((version, definitions(db))).encode())


def sequences(db: sqlite3.Connection) -> dict[str, int]:
    """The last id that each table gave out."""
    return dict(db.execute("SELECT name, seq FROM sqlite_sequence"))


def install(db: sqlite3.Connection, at: Stamp | None = None) -> None:
    """Within a transaction, watch every table. A copy goes on from its original's stamp."""
    db.execute(
        f"""CREATE TABLE IF NOT EXISTS changes (number INTEGER PRIMARY KEY,
            token INTEGER NOT NULL DEFAULT (random()), name TEXT, {", ".join(_KEYS)})"""
    )
    db.execute(
        f"""CREATE TRIGGER IF NOT EXISTS changes_bounded AFTER INSERT ON changes
            BEGIN DELETE FROM changes WHERE number <= new.number - {KEPT_CHANGES}; END"""
    )
    for table in tables(db):
        for event, rows in (("insert", ["new"]), ("update", ["old", "new"]), ("delete", ["old"])):
            keys = (", ".join(f"{row}.{column}" for column in table.key) for row in rows)
            values = ", ".join(f"('{table.name}', {key})" for key in keys)
            db.execute(f"DROP TRIGGER IF EXISTS {table.name}_{event}")
            db.execute(
                f"""CREATE TRIGGER {table.name}_{event} AFTER {event} ON {table.name}
                    BEGIN INSERT INTO changes (name, {table.key_slots}) VALUES {values}; END"""
            )
    if at:
        db.execute("INSERT INTO changes (number, token) VALUES (?, ?)", at)
    else:
        db.execute("INSERT INTO changes DEFAULT VALUES")


def latest(db: sqlite3.Connection) -> Stamp | None:
    """The last change. None if the index has no triggers yet."""
    if not db.execute("SELECT 1 FROM sqlite_master WHERE name = 'changes'").fetchone():
        return None
    row = db.execute("SELECT number, token FROM changes ORDER BY number DESC LIMIT 1").fetchone()
    return Stamp(*row) if row else None


def continues(db: sqlite3.Connection, stamp: Stamp) -> bool:
    """Whether the index has been through a change, and still lists all that followed it."""
    query = "SELECT 1 FROM changes WHERE number = ? AND token = ?"
    return bool(latest(db) and db.execute(query, stamp).fetchone())


def has_outrun(db: sqlite3.Connection, stamp: Stamp) -> bool:
    """Whether the index has had more changes since a stamp than it lists."""
    now = latest(db)
    return now is not None and now.number - stamp.number >= KEPT_CHANGES
