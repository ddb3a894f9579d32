"""Refusing a file for its size alone, before time is spent on reading it."""

import errno
import os
from pathlib import Path

from survey.errors import InputError
from survey.formats import limits


def refuse_for_size(path: Path, most_bytes: int | None = None) -> None:
    try:
        with path.open("rb", buffering=0) as file:
            size = os.fstat(file.fileno()).st_size
            holes = _hole_bytes(file.fileno(), size) if size > limits.HOLE_BYTES else 0
    except OSError as error:
        raise InputError(path, error.strerror or "cannot be read") from None
    if most_bytes is not None and size > most_bytes:
        raise InputError(path, f"{size:,} bytes; the limit for such a file is {most_bytes:,}")
    if holes > limits.HOLE_BYTES:
        raise InputError(path, f"a sparse file: {holes:,} of its {size:,} bytes were never written")


def _hole_bytes(descriptor: int, size: int) -> int:
    written = at = 0
    try:
        while at < size:
            start = os.lseek(descriptor, at, os.SEEK_DATA)
            at = os.lseek(descriptor, start, os.SEEK_HOLE)
            written += at - start
    except OSError as error:
        if error.errno != errno.ENXIO:  # which means that only a hole is left
            return 0
    return size - written
