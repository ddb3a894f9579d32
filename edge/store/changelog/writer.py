"""Keeping the change log level with the index. Any connection may do it for all the others."""

import errno
import logging
import os
import shutil
import sqlite3
import time
from contextlib import AbstractContextManager, suppress
from pathlib import Path

from edge.store import schema
from edge.store.changelog import capture, dump, lines
from edge.store.changelog.lines import CHANGELOG, Commit
from edge.store.changelog.replay import replay, scratch_index
from edge.store.connection import atomically
from edge.store.damaged import move_aside, place_for
from survey.runtime.files import replacing
from survey.runtime.locks import LockedError, locked

log = logging.getLogger(__name__)

LEAST_COMPACTED_BYTES = 4 * 2**20
_BRIEF_S, _TIMEOUT_S = 1.0, 600.0


class ChangeLog:
    def __init__(self, root: Path, db: sqlite3.Connection) -> None:
        self._root, self._db, self.path = root, db, root / CHANGELOG
        self.trouble: str | None = None
        self._compact_after_s = 0.0

    def open(self) -> None:
        """Bring whichever is behind level with the other. An older index is never used as it is."""
        if self._index_is_older():
            with self.locked():
                if self._index_is_older():
                    self._roll_forward()
        self.keep()

    def keep(self, compact: bool = False) -> None:
        """Write what has changed, if that can be done. The index lists it until then."""
        try:
            last, _ = self._last()
            if last and last.stamp == capture.latest(self._db) and self._same_schema(last):
                self.trouble = None
                return
            with self.locked(_BRIEF_S):
                self.write(compact and time.monotonic() >= self._compact_after_s)
            self.trouble = None
        except LockedError:
            return
        except (OSError, sqlite3.Error) as error:
            if not self.trouble:
                log.warning("%s cannot be written: %s", self.path, error)
            self.trouble = (
                f"the change log cannot be written, so a lost index costs history: {error}"
            )
            self._compact_after_s = time.monotonic() + _TIMEOUT_S

    def locked(self, timeout_s: float = _TIMEOUT_S) -> AbstractContextManager[None]:
        refusal = f"{self.path}: another process has been writing to it for too long"
        return locked(self._root / "run" / "changelog.lock", refusal, timeout_s)

    def write(self, compact: bool = False) -> None:
        """Under the lock, append the changes, or else write a snapshot."""
        last, end = self._last()
        if last and self._same_schema(last):
            with atomically(self._db):
                appended = self._append(last, end)
            most = last.snapshot_bytes + max(last.snapshot_bytes, LEAST_COMPACTED_BYTES)
            if appended and not (compact and end > most):
                return
        if self._index_is_older():
            raise sqlite3.DatabaseError("the index is older than the change log")
        self.rewrite()

    def rewrite(self) -> None:
        """Under the lock, put a snapshot of the index in the place of the log."""
        db, (last, _) = self._db, self._last()
        if shutil.disk_usage(self._root).free < 2 * (self._root / schema.INDEX).stat().st_size:
            raise OSError(errno.ENOSPC, "there is no room for a snapshot")
        if (verdict := db.execute("PRAGMA quick_check(1)").fetchone()[0]) != "ok":
            raise sqlite3.DatabaseError(verdict)
        if not (last and self._same_schema(last) and capture.latest(db)):
            with atomically(db, "IMMEDIATE"):
                capture.install(db)
        with replacing(self.path) as scratch, scratch.open("wb") as file, atomically(db):
            file.writelines(dump.snapshot(db))
            file.write(dump.commit(db, file.tell()))
            self._give_to_owner(file.fileno())
            if last and not capture.continues(db, last.stamp) and not self._is_far_behind(last):
                move_aside(self._root, self.path)  # it tells of changes that this index never had

    def _append(self, last: Commit, end: int) -> bool:
        if not capture.continues(self._db, last.stamp):
            return False
        if capture.latest(self._db) != last.stamp:
            with self.path.open("r+b") as file:
                file.truncate(file.seek(end))
                file.writelines(dump.changes_since(self._db, last.stamp))
                file.write(dump.commit(self._db, last.snapshot_bytes))
                file.flush()
                os.fdatasync(file.fileno())
        return True

    def _index_is_older(self) -> bool:
        last, _ = self._last()
        with atomically(self._db):
            if not last or capture.continues(self._db, last.stamp):
                return False
            # They have parted ways, or the index has run far ahead. Products say which is further.
            lead = capture.sequences(self._db).get("products", 0) - last.sequences.get(
                "products", 0
            )
            return lead < 0 or (lead == 0 and not self._is_far_behind(last))

    def _roll_forward(self) -> None:
        with self.path.open("rb") as file, scratch_index() as made:
            last, end = lines.last_commit(file)
            assert last is not None
            if replay(file, last, end, made):
                raise schema.DamagedIndexError(self._root, "older than a damaged change log")
            schema.copy_index(self._db, place_for(self._root, self._root / schema.INDEX))
            made.backup(self._db)
        schema.bring_up_to_date(self._root, self._db)
        log.warning("the index was older than the store, and has been brought up to date")

    def _is_far_behind(self, last: Commit) -> bool:
        return capture.has_outrun(self._db, last.stamp)

    def _same_schema(self, last: Commit) -> bool:
        return last.schema == capture.schema_digest(self._db)

    def _last(self) -> tuple[Commit | None, int]:
        try:
            with self.path.open("rb") as file:
                return lines.last_commit(file)
        except OSError as error:
            if error.errno not in (errno.ENOENT, errno.EIO, errno.EBADMSG):
                raise
            return None, 0

    def _give_to_owner(self, descriptor: int) -> None:
        """A snapshot that root wrote must stay open to the services."""
        index = (self._root / schema.INDEX).stat()
        with suppress(PermissionError):
            os.fchmod(descriptor, index.st_mode & 0o777)
            os.fchown(descriptor, index.st_uid, index.st_gid)
