"""Writing a file so that it is there whole, or not at all."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

_SCRATCH = re.compile(r"\.([1-9]\d{0,8})\..+")


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a scratch path, and rename it to `path`, durably, if the block succeeds."""
    _make_folder(path.parent)
    scratch = scratch_for(path)
    try:
        yield scratch
        _sync(scratch)
        scratch.replace(path)
        _sync(path.parent)
    finally:
        scratch.unlink(missing_ok=True)


def scratch_for(path: Path) -> Path:
    return path.with_name(f".{os.getpid()}.{path.name}")


def is_scratch(path: Path) -> bool:
    return bool(_SCRATCH.fullmatch(path.name))


def remove_dead_scratch(folder: Path) -> None:
    """Remove the scratch files of processes that were killed while they wrote."""
    for path in folder.glob(".*"):
        if match := _SCRATCH.fullmatch(path.name):
            try:
                os.kill(int(match[1]), 0)
            except ProcessLookupError:
                path.unlink(missing_ok=True)
            except PermissionError:
                continue


def sync_tree(folder: Path) -> None:
    for path in folder.rglob("*"):
        _sync(path)
    _sync(folder)


def _make_folder(folder: Path) -> None:
    if not folder.is_dir():
        _make_folder(folder.parent)
        folder.mkdir(exist_ok=True)
        _sync(folder.parent)


def _sync(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
