"""Sharing a database between processes: its write-ahead log, and the index's replacement."""

import fcntl
import os
import sqlite3
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from survey.runtime.locks import LockedError

# The log is cut back to this size when it starts again, so a larger one is due a checkpoint.
WAL_BYTES = 4 * 2**20


def connect(path: Path, timeout_s: float, any_thread: bool = False) -> sqlite3.Connection:
    """A connection that leaves checkpoints to `checkpoint`."""
    db = sqlite3.connect(path, timeout_s, isolation_level=None, check_same_thread=not any_thread)
    try:
        db.executescript(f"PRAGMA wal_autocheckpoint = 0; PRAGMA journal_size_limit = {WAL_BYTES}")
    except BaseException:
        db.close()
        raise
    return db


def checkpoint(path: Path, db: sqlite3.Connection) -> None:
    """Move a long write-ahead log into the database, while nobody can write.

    Before SQLite 3.51.3, a checkpoint that overlaps another connection's commit can corrupt the
    database. No mode of checkpoint rules that out, so a second connection holds the write lock.
    """
    with suppress(OSError, sqlite3.OperationalError):  # busy or full: the next write tries again
        if Path(f"{path}-wal").stat().st_size > WAL_BYTES:
            with closing(connect(path, 0)) as guard, atomically(guard, "IMMEDIATE"):
                db.execute("PRAGMA wal_checkpoint(PASSIVE)").fetchall()


@contextmanager
def atomically(db: sqlite3.Connection, mode: str = "DEFERRED") -> Iterator[None]:
    db.execute(f"BEGIN {mode}")
    try:
        yield
        db.execute("COMMIT")
    finally:
        if db.in_transaction:
            db.execute("ROLLBACK")


@contextmanager
def index_lock(root: Path, timeout_s: float, exclusive: bool = False) -> Iterator[None]:
    """Shared by all who have the index open, and exclusive to whoever replaces its file."""
    # The folder itself is locked, which needs no room and no writable disk.
    folder, deadline = os.open(root, os.O_RDONLY), time.monotonic() + timeout_s
    try:
        while True:
            with suppress(BlockingIOError):
                fcntl.flock(folder, (fcntl.LOCK_EX if exclusive else fcntl.LOCK_SH) | fcntl.LOCK_NB)
                break
            if time.monotonic() >= deadline:
                cause = "is in use; stop the services first" if exclusive else "is being rebuilt"
                raise LockedError(f"{root}: the index {cause}")
            time.sleep(0.05)
        yield
    finally:
        os.close(folder)
