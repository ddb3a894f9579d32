"""Numbered messages, kept on disk until the edge has made them durable."""

import logging
import sqlite3
import threading
import uuid
from collections.abc import Mapping
from pathlib import Path

from bus.messages import Message, pack

log = logging.getLogger(__name__)

_SCHEMA = """
PRAGMA page_size = 32768;
PRAGMA auto_vacuum = FULL;
PRAGMA journal_mode = WAL;
PRAGMA synchronous = FULL;
PRAGMA secure_delete = OFF;
CREATE TABLE IF NOT EXISTS messages (number INTEGER PRIMARY KEY AUTOINCREMENT, body BLOB NOT NULL);
CREATE TABLE IF NOT EXISTS bookmarks (name TEXT PRIMARY KEY, value TEXT NOT NULL);
"""


class Spool:
    """A bounded queue that many threads may share. When it is full, the oldest message goes.

    Numbers are never reused. `identity` is new for each new spool file, so that a reader does not
    take a fresh spool's first messages for ones that it has seen.
    """

    def __init__(self, path: Path, limit_bytes: int) -> None:
        path.parent.mkdir(parents=True, exist_ok=True)
        self._limit_bytes = limit_bytes
        self._changed = threading.Condition()
        self._db = sqlite3.connect(path, check_same_thread=False)
        self._db.executescript(_SCHEMA)
        with self._db:
            self._db.execute(
                "INSERT OR IGNORE INTO bookmarks VALUES ('identity', ?)", (uuid.uuid4().hex,)
            )
        self.identity = self.bookmark("identity") or ""
        self.size_bytes = self._bytes_through(2**63 - 1)

    def append(self, message: Message, bookmarks: Mapping[str, str] | None = None) -> None:
        """Add a message and, in the same transaction, note how far its writer has come."""
        body = pack(message)
        with self._changed:
            self._make_room(len(body))
            with self._db:
                self._db.execute("INSERT INTO messages (body) VALUES (?)", (body,))
                self._db.executemany(
                    "REPLACE INTO bookmarks VALUES (?, ?)", (bookmarks or {}).items()
                )
            self.size_bytes += len(body)
            self._changed.notify_all()

    def bookmark(self, name: str) -> str | None:
        with self._changed:
            row = self._db.execute("SELECT value FROM bookmarks WHERE name = ?", (name,)).fetchone()
        return str(row[0]) if row else None

    def read(self, after: int, about_bytes: int, wait_s: float = 0.0) -> list[tuple[int, bytes]]:
        """The next messages and their numbers, waiting a while if there are none."""
        with self._changed:
            return self._changed.wait_for(lambda: self._read(after, about_bytes), wait_s)

    def release(self, through: int) -> None:
        """Forget the messages up to and including a number."""
        with self._changed:
            freed = self._bytes_through(through)
            if freed:
                with self._db:
                    self._db.execute("DELETE FROM messages WHERE number <= ?", (through,))
                self.size_bytes -= freed

    def close(self) -> None:
        with self._changed:
            self._db.close()

    def _read(self, after: int, about_bytes: int) -> list[tuple[int, bytes]]:
        found, size = [], 0
        rows = self._db.execute("SELECT * FROM messages WHERE number > ? ORDER BY number", (after,))
        while size < about_bytes and (row := rows.fetchone()):
            found.append(row)
            size += len(row[1])
        rows.close()
        return found

    def _make_room(self, needed: int) -> None:
        while self.size_bytes and self.size_bytes + needed > self._limit_bytes:
            (oldest,) = self._db.execute("SELECT min(number) FROM messages").fetchone()
            log.error("the spool is full: message %d is dropped", oldest)
            self.release(oldest)

    def _bytes_through(self, number: int) -> int:
        query = "SELECT total(length(body)) FROM messages WHERE number <= ?"
        return int(self._db.execute(query, (number,)).fetchone()[0])
