"""The store's disk: how full it is, and a reserve that leaves room to say so."""

import errno
import os
import shutil
import sqlite3
from dataclasses import dataclass
from pathlib import Path

from survey.site import Site

_RESERVE_BYTES = 2 * 2**20
_DEFAULT_FLOOR_BYTES = 5 * 10**9
_DEFAULT_FLOOR_SHARE = 0.1
_ERRNOS = {errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EROFS}
_SQLITE_CODES = {sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR, sqlite3.SQLITE_CANTOPEN}


@dataclass(frozen=True)
class Room:
    """What is free, and what should be."""

    free_bytes: int
    floor_bytes: int


def room_on(site: Site) -> Room:
    usage, floor = shutil.disk_usage(site.store), site.settings.retention.min_free_bytes
    if floor is None:
        floor = min(_DEFAULT_FLOOR_BYTES, round(_DEFAULT_FLOOR_SHARE * usage.total))
    return Room(usage.free, floor)


def refused_a_write(error: BaseException | None) -> bool:
    """Whether an error, or one that led to it, means that the disk takes no more."""
    while error is not None:
        if isinstance(error, OSError) and error.errno in _ERRNOS:
            return True
        if getattr(error, "sqlite_errorcode", 0) & 0xFF in _SQLITE_CODES:
            return True
        error = error.__cause__ or error.__context__
    return False


def hold_reserve(site: Site) -> bool:
    """Set room aside for reporting a full disk. Returns whether it is in place."""
    path = _reserve(site)
    if path.exists() and path.stat().st_size == _RESERVE_BYTES:
        return True
    if room_on(site).free_bytes < 2 * _RESERVE_BYTES:
        return False
    try:
        with path.open("wb") as file:
            os.posix_fallocate(file.fileno(), 0, _RESERVE_BYTES)
    except OSError:
        release_reserve(site)
        return False
    return True


def release_reserve(site: Site) -> None:
    _reserve(site).unlink(missing_ok=True)


def _reserve(site: Site) -> Path:
    return site.store / "run" / "reserve"
