"""What every long-running process shares: one copy a site, a log, and a clean stop."""

import logging
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from survey.locks import locked
from survey.site import Site


@contextmanager
def service(site: Site, name: str) -> Iterator[threading.Event]:
    """Yield an event that SIGINT and SIGTERM set."""
    refusal = f"{name} is already running on {site.folder}"
    with locked(site.store / "run" / f"{name}.lock", refusal), stop_on_signals() as stop:
        logging.Formatter.converter = time.gmtime
        logging.basicConfig(
            level=logging.INFO,
            format=f"%(asctime)s {name} %(levelname)s %(message)s",
            datefmt="%Y-%m-%dT%H:%M:%SZ",
        )
        yield stop


@contextmanager
def stop_on_signals() -> Iterator[threading.Event]:
    stop = threading.Event()

    def request_stop(*_: object) -> None:
        # From a thread, since the interrupted code may be holding the event's own lock.
        threading.Thread(target=stop.set).start()

    before = {
        number: signal.signal(number, request_stop) for number in (signal.SIGINT, signal.SIGTERM)
    }
    try:
        yield stop
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
