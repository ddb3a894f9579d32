"""The store as it is at one moment, held still for a backup while the site runs on."""

import os
import shutil
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from edge.store import schema
from edge.store.changelog.writer import ChangeLog
from edge.store.connection import connect
from edge.store.store import Store
from edge.store.verify import DAY_FOLDERS
from survey.errors import InputError
from survey.runtime.files import is_scratch
from survey.runtime.locks import LockedError, locked

_BUSY_S = 60.0


@dataclass(frozen=True)
class Snapshot:
    """Where each product can be read, by its path in the store, and those that are not whole."""

    files: dict[str, Path]
    unsound: list[str]


@contextmanager
def snapshot(store: Store, index_copy: Path) -> Iterator[Snapshot]:
    """Copy the index, and keep every product readable, though the edge may drop or replace it."""
    root = store.root
    with locked(_lock(root), f"{root}: another backup is being made", timeout_s=2):
        shutil.rmtree(_links(root), ignore_errors=True)
        _links(root).mkdir()
        try:
            with store.writing():
                copy_database(root / schema.INDEX, index_copy)
                files = {
                    str(path.relative_to(root)): _hold(path, _links(root) / str(number))
                    for number, path in enumerate(sorted(root.glob(f"{DAY_FOLDERS}/*")))
                    if path.is_file() and not is_scratch(path)
                }
            unsound = _unsound(root, index_copy, files)
            for name in unsound:
                files.pop(name, None)
            yield Snapshot(files, unsound)
        finally:
            shutil.rmtree(_links(root), ignore_errors=True)


def copy_database(path: Path, copy: Path) -> None:
    """Copy a database that may be in use, as of one commit."""
    try:
        with closing(connect(path, _BUSY_S)) as source, closing(sqlite3.connect(copy)) as target:
            source.backup(target)
    except sqlite3.Error as error:
        raise InputError(path, f"cannot be copied to {copy.parent}: {error}") from None


def release_dead_snapshot(root: Path) -> None:
    """Remove the links of a backup that was killed: they keep dropped files on the disk."""
    if _links(root).exists():
        with suppress(LockedError), locked(_lock(root), ""):
            shutil.rmtree(_links(root), ignore_errors=True)


def start_changelog(root: Path) -> None:
    """Give a restored index its change log."""
    with closing(connect(root / schema.INDEX, _BUSY_S)) as db:
        changelog = ChangeLog(root, db)
        with changelog.locked():
            changelog.rewrite()


def _unsound(root: Path, index_copy: Path, files: dict[str, Path]) -> list[str]:
    with closing(sqlite3.connect(index_copy)) as db:
        if (verdict := db.execute("PRAGMA quick_check(1)").fetchone()[0]) != "ok":
            raise schema.DamagedIndexError(root, f"damaged ({verdict})")
        sizes = db.execute("SELECT path, bytes FROM products")
        return [n for n, size in sizes if n not in files or files[n].stat().st_size != size]


def _hold(path: Path, link: Path) -> Path:
    try:
        os.link(path, link)
    except OSError:  # a file system with no hard links
        shutil.copy2(path, link)
    return link


def _links(root: Path) -> Path:
    return root / "run" / "backup"


def _lock(root: Path) -> Path:
    return root / "run" / "backup.lock"
