"""Numbered messages, kept on disk until the edge has made them durable."""

import secrets
import sqlite3
import threading
import uuid
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import astuple, dataclass
from pathlib import Path

from bus.messages import Message, pack
from survey.errors import GroundtoneError

_SCHEMA = """
PRAGMA page_size = 32768;
PRAGMA auto_vacuum = INCREMENTAL;
PRAGMA journal_mode = WAL;
PRAGMA synchronous = FULL;
PRAGMA secure_delete = OFF;
CREATE TABLE IF NOT EXISTS messages (
    number INTEGER PRIMARY KEY AUTOINCREMENT,
    digitiser TEXT, first_ns INTEGER, last_ns INTEGER, records INTEGER,
    body BLOB NOT NULL
);
CREATE INDEX IF NOT EXISTS samples ON messages (number) WHERE digitiser IS NOT NULL;
CREATE TABLE IF NOT EXISTS bookmarks (name TEXT PRIMARY KEY, value TEXT NOT NULL);
CREATE TABLE IF NOT EXISTS skipped (first INTEGER PRIMARY KEY, last INTEGER NOT NULL);
CREATE TABLE IF NOT EXISTS losses (
    digitiser TEXT PRIMARY KEY, first_ns INTEGER, last_ns INTEGER, records INTEGER
);
"""
_NOTE_LOSS = """
INSERT INTO losses SELECT digitiser, first_ns, last_ns, records FROM messages
WHERE number = ? AND digitiser IS NOT NULL
ON CONFLICT (digitiser) DO UPDATE SET first_ns = min(first_ns, excluded.first_ns),
    last_ns = max(last_ns, excluded.last_ns), records = records + excluded.records
"""
# A power cut can undo a write that the edge has seen. Its number must not be used again.
_SKIPPED_AT_START = 1_000_000
# A further, random skip keeps an older copy of the file from repeating a later run's numbers.
_RANDOM_SKIP, _SKIPS_KEPT = 2**36, 1000
_MOST_SPARE_BYTES, _SPARES_A_SPOOL = 128 * 2**20, 16


class SpoolError(GroundtoneError):
    """The spool cannot be written, most likely because the disk is full. Nothing has changed."""


class DamagedSpoolError(GroundtoneError):
    """The file is no longer a spool."""


@dataclass(frozen=True)
class Extent:
    """How many of a digitiser's records, and from when."""

    digitiser: str
    first_ns: int
    last_ns: int
    records: int


class Spool:
    """A bounded queue that many threads may share.

    When it is full the oldest samples go, and are noted as a loss. Alarms and logs go last.
    Numbers are never reused. `identity` is new for each new spool file, so that a reader does not
    take a fresh spool's first messages for ones that it has seen.
    """

    def __init__(self, path: Path, limit_bytes: int) -> None:
        path.parent.mkdir(parents=True, exist_ok=True)
        self.path, self.limit_bytes = path, limit_bytes
        self._changed = threading.Condition()
        self._db = sqlite3.connect(path, check_same_thread=False)
        self.size_bytes = 0
        try:
            with self._writing():
                self._db.executescript(_SCHEMA)
                self._db.execute(
                    "INSERT OR IGNORE INTO bookmarks VALUES ('identity', ?)", (uuid.uuid4().hex,)
                )
                self._skip_numbers()
                self.size_bytes = self._bytes_within(0, 2**63 - 1)
        except GroundtoneError:
            self._db.close()
            raise
        self.identity = self.bookmark("identity") or ""

    def append(
        self,
        message: Message,
        bookmarks: Mapping[str, str] | None = None,
        extent: Extent | None = None,
    ) -> None:
        """Add a message and, in the same transaction, note how far its writer has come."""
        with self._writing():
            self._insert(message, extent)
            self._db.executemany("REPLACE INTO bookmarks VALUES (?, ?)", (bookmarks or {}).items())

    def bookmark(self, name: str) -> str | None:
        with self._access():
            row = self._db.execute("SELECT value FROM bookmarks WHERE name = ?", (name,)).fetchone()
        return str(row[0]) if row else None

    def read(self, after: int, about_bytes: int, wait_s: float = 0.0) -> list[tuple[int, bytes]]:
        """The next messages and their numbers, waiting a while if there are none."""
        with self._access():
            return self._changed.wait_for(lambda: self._read(after, about_bytes), wait_s)

    def recognises(self, identity: str, number: int) -> bool:
        """Whether a reader's place is one in this spool's numbering.

        A number that was never given out shows that this file is an older copy of the one that was
        read. It then takes a new identity, so that it is read from its start.
        """
        if identity != self.identity:
            return False
        query = """SELECT 1 FROM skipped WHERE :n BETWEEN first AND last
                   UNION ALL SELECT 1 FROM sqlite_sequence WHERE :n > seq"""
        with self._access():
            if not self._db.execute(query, {"n": number}).fetchall():
                return True
        renewed = uuid.uuid4().hex
        with self._writing():
            self._db.execute("REPLACE INTO bookmarks VALUES ('identity', ?)", (renewed,))
        self.identity = renewed
        return False

    def release(self, through: int) -> None:
        """Forget the messages up to and including a number."""
        with self._writing():
            self._delete(0, through)
        self._shrink()

    def announce_losses(self, describe: Callable[[Extent], list[Message]]) -> None:
        """Turn the notes of what was dropped into messages, in one transaction."""
        with self._writing():
            for row in self._db.execute("SELECT * FROM losses").fetchall():
                self._db.execute("DELETE FROM losses WHERE digitiser = ?", row[:1])
                for message in describe(Extent(*row)):
                    self._insert(message, None)

    def close(self) -> None:
        with self._changed:
            self._db.close()

    @contextmanager
    def _writing(self) -> Iterator[None]:
        with self._access():
            size_bytes = self.size_bytes
            try:
                with self._db:
                    yield
            except sqlite3.Error:
                self.size_bytes = size_bytes
                raise
            self._changed.notify_all()

    @contextmanager
    def _access(self) -> Iterator[None]:
        with self._changed:
            try:
                yield
            except sqlite3.OperationalError as error:
                raise SpoolError(f"{self.path} cannot be written: {error}") from None
            except sqlite3.DatabaseError as error:
                raise DamagedSpoolError(f"{self.path} is damaged: {error}") from None

    def _skip_numbers(self) -> None:
        db = self._db
        if not (rows := db.execute("SELECT seq FROM sqlite_sequence").fetchall()):
            db.execute("INSERT INTO sqlite_sequence VALUES ('messages', 0)")
            return
        first = rows[0][0] + _SKIPPED_AT_START
        last = first + secrets.randbelow(_RANDOM_SKIP)
        db.execute("UPDATE sqlite_sequence SET seq = ?", (last,))
        db.execute("INSERT INTO skipped VALUES (?, ?)", (first, last))
        latest = "SELECT first FROM skipped ORDER BY first DESC LIMIT ?"
        db.execute(f"DELETE FROM skipped WHERE first NOT IN ({latest})", (_SKIPS_KEPT,))

    def _shrink(self) -> None:
        """Free unused pages, but keep some spare, as shrinking moves the newest messages."""
        with self._writing():
            query = "SELECT * FROM pragma_freelist_count, pragma_page_size"
            free, page_bytes = self._db.execute(query).fetchone()
            spare = min(_MOST_SPARE_BYTES, self.limit_bytes // _SPARES_A_SPOOL) // page_bytes
            if free > spare:
                self._db.executescript(f"PRAGMA incremental_vacuum({free - spare})")

    def _insert(self, message: Message, extent: Extent | None) -> None:
        body = pack(message)
        while self.size_bytes and self.size_bytes + len(body) > self.limit_bytes:
            self._drop_oldest()
        columns = astuple(extent) if extent else (None,) * 4
        self._db.execute("INSERT INTO messages VALUES (NULL, ?, ?, ?, ?, ?)", (*columns, body))
        self.size_bytes += len(body)

    def _drop_oldest(self) -> None:
        query = """SELECT coalesce((SELECT min(number) FROM messages WHERE digitiser IS NOT NULL),
                                   (SELECT min(number) FROM messages))"""
        (oldest,) = self._db.execute(query).fetchone()
        self._db.execute(_NOTE_LOSS, (oldest,))
        self._delete(oldest, oldest)

    def _delete(self, first: int, last: int) -> None:
        if freed := self._bytes_within(first, last):
            self._db.execute("DELETE FROM messages WHERE number BETWEEN ? AND ?", (first, last))
            self.size_bytes -= freed

    def _read(self, after: int, about_bytes: int) -> list[tuple[int, bytes]]:
        found, size = [], 0
        query = "SELECT number, body FROM messages WHERE number > ? ORDER BY number"
        rows = self._db.execute(query, (after,))
        while size < about_bytes and (row := rows.fetchone()):
            found.append(row)
            size += len(row[1])
        rows.close()
        return found

    def _bytes_within(self, first: int, last: int) -> int:
        query = "SELECT total(length(body)) FROM messages WHERE number BETWEEN ? AND ?"
        return int(self._db.execute(query, (first, last)).fetchone()[0])
