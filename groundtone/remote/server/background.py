"""Jobs that `serve` repeats beside its port. No error ends one, and the watchdog sees one hang."""

import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from survey.runtime import metrics

log = logging.getLogger(__name__)

_AFTER_ERROR_S, _LONGEST_TURN_S, _LAST_TURN_S = 10.0, 3600.0, 5.0

# Takes the event that ends it, and returns the seconds to wait before its next turn.
Job = Callable[[threading.Event], float]


@contextmanager
def repeating(name: str, job: Job) -> Iterator[None]:
    stop = threading.Event()
    thread = threading.Thread(target=_repeat, args=(name, job, stop), name=name, daemon=True)
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join(_LAST_TURN_S)


def _repeat(name: str, job: Job, stop: threading.Event) -> None:
    wait_s = 0.0
    while not stop.is_set():
        with metrics.heartbeat(name, wait_s + _LONGEST_TURN_S):
            if stop.wait(wait_s):
                return
            try:
                wait_s = job(stop)
            except Exception:
                log.exception("the %s failed, and will be tried again", name)
                wait_s = _AFTER_ERROR_S
