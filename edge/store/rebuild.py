"""Checking the index against the change log, and making it again from that."""

import sqlite3
from contextlib import ExitStack, closing
from dataclasses import dataclass, field
from itertools import zip_longest
from pathlib import Path
from typing import BinaryIO

from edge.store import schema
from edge.store.changelog import capture, dump, lines
from edge.store.changelog.replay import replay, scratch_index
from edge.store.connection import atomically, index_lock
from edge.store.damaged import move_aside
from edge.store.store import Store
from survey.runtime.files import replacing

IN_USE_S = 30.0


@dataclass(frozen=True)
class Audit:
    """What is wrong with the index, or else with the change log. Each can mend the other."""

    index_faults: list[str] = field(default_factory=list)
    log_fault: str | None = None


def audit(store: Store) -> Audit:
    try:
        faults = [text for (text,) in store.db.execute("PRAGMA integrity_check") if text != "ok"]
        return Audit(faults) if faults else _compare(store)
    except sqlite3.DatabaseError as error:
        if not schema.is_damage(error):
            raise
        return Audit([str(error)])


def rewrite_log(store: Store) -> None:
    with store.changelog.locked():
        store.changelog.rewrite()


def rebuild_index(root: Path) -> bool:
    """Put a new index in the place of a lost one. Returns whether the change log was whole."""
    index, path = root / schema.INDEX, root / lines.CHANGELOG
    with index_lock(root, IN_USE_S, exclusive=True):
        with replacing(index) as scratch:
            with closing(sqlite3.connect(scratch, isolation_level=None)) as db:
                whole = _fill(db, path)
                db.execute("PRAGMA journal_mode = WAL")
            # The index goes last: a write-ahead log that outlived it would spoil the new one.
            for ending in ("-wal", "-shm", "-journal", ""):
                move_aside(root, Path(f"{index}{ending}"))
            if not whole:
                # It would have the next transaction remove files that the new index has missed.
                (root / "run" / "pending").unlink(missing_ok=True)
        if not whole:
            move_aside(root, path)
    return whole


def _fill(db: sqlite3.Connection, path: Path) -> bool:
    if path.exists():
        with path.open("rb") as file:
            last, end = lines.last_commit(file)
            if last and not replay(file, last, end, db):
                return not _ends_in_damage(file, end)
    if not db.execute("PRAGMA user_version").fetchone()[0]:
        schema.create(db)
    # A raw file that has lost its spans is unknown again, and so is read for them.
    db.execute("DELETE FROM raw_spans WHERE product NOT IN (SELECT id FROM products)")
    db.execute(
        "DELETE FROM products WHERE kind = 'raw' AND id NOT IN (SELECT product FROM raw_spans)"
    )
    return False


def _ends_in_damage(file: BinaryIO, end: int) -> bool:
    """Whether anything follows the last commit: a change was then cut short, or overwritten."""
    return file.seek(0, 2) > end


def _compare(store: Store) -> Audit:
    db, log = store.db, store.changelog
    with ExitStack() as stack:
        with log.locked():
            try:
                file, last, end = _level(store, stack)
            except OSError as error:
                return Audit(log_fault=f"cannot be kept: {error.strerror}")
        copy = stack.enter_context(scratch_index())
        if damaged := replay(file, last, end, copy):
            return Audit(log_fault=f"has damaged lines: {damaged:,}")
        return Audit(
            [
                f"its table {table.name} is not as the change log has it"
                for table in capture.tables(db)
                if any(
                    a != b for a, b in zip_longest(*(dump.rows_of(d, table) for d in (db, copy)))
                )
            ]
        )


def _level(store: Store, stack: ExitStack) -> tuple[BinaryIO, lines.Commit, int]:
    """Under the log's lock, open it and begin to read the index, with both at the same change."""
    while True:
        store.changelog.write()
        with ExitStack() as attempt:
            attempt.enter_context(atomically(store.db))
            file = attempt.enter_context(store.changelog.path.open("rb"))
            last, end = lines.last_commit(file)
            if last and last.stamp == capture.latest(store.db):
                stack.push(attempt.pop_all())
                return file, last, end
