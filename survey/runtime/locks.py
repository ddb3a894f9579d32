"""Locks between processes. The system releases them when their holder dies."""

import fcntl
import os
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

from survey.errors import GroundtoneError

_while_waiting = ContextVar[Callable[[], None]]("while_waiting", default=lambda: None)


class LockedError(GroundtoneError):
    """Another process holds the lock."""


@contextmanager
def locked(path: Path, refusal: str, timeout_s: float = 0.0) -> Iterator[None]:
    path.parent.mkdir(parents=True, exist_ok=True)
    deadline = time.monotonic() + timeout_s
    # For reading, so that a lock that exists can be taken on a read-only disk.
    with os.fdopen(os.open(path, os.O_RDONLY | os.O_CREAT, 0o666)) as file:
        while True:
            try:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
                break
            except BlockingIOError:
                if time.monotonic() >= deadline:
                    raise LockedError(refusal) from None
                _while_waiting.get()()
                time.sleep(0.05)
        yield


@contextmanager
def while_waiting(check: Callable[[], None]) -> Iterator[None]:
    """Call `check` whenever this thread waits for a lock. It may raise, to end the wait."""
    token = _while_waiting.set(check)
    try:
        yield
    finally:
        _while_waiting.reset(token)
