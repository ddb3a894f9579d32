"""What every long-running process shares: one copy a site, a log, metrics, and a clean stop."""

import json
import logging
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict
from functools import partial

from groundtone.process.prometheus import serving_metrics
from groundtone.process.service_log import logging_to
from groundtone.process.watchdog import watchdog
from survey.errors import GroundtoneError
from survey.runtime import metrics
from survey.runtime.local_socket import answering
from survey.runtime.locks import locked
from survey.site import Site
from survey.state_files import StateFile

log = logging.getLogger(__name__)

# Whoever asks whether a service is running holds its lock for a moment.
_PROBE_S = 0.5


@contextmanager
def service(site: Site, name: str) -> Iterator[threading.Event]:
    """Yield an event that SIGINT and SIGTERM set."""
    refusal = f"{name} is already running on {site.folder}"
    with (
        locked(site.store / "run" / f"{name}.lock", refusal, _PROBE_S),
        answering(site.folder, name, partial(_describe, site.digest)),
        stop_on_signals() as stop,
        logging_to(site.store / "logs", name),
        serving_metrics(site, name),
        watchdog(),
    ):
        for file in StateFile:
            file.catch_up(site.folder)
        try:
            yield stop
        except Exception as error:
            expected = isinstance(error, GroundtoneError)
            log.critical("stopped: %s", error, exc_info=not expected, extra={"fatal": True})
            raise
        log.info("stopped")


def _describe(site_digest: str, _: bytes) -> bytes:
    loops = [asdict(pulse) for pulse in metrics.heartbeats()]
    return json.dumps({"site": site_digest, "loops": loops}).encode()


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
