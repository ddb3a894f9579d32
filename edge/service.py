"""The edge process. It never reads the wall clock: the data says what time it is.

It has one way to recover, from a kill or a full disk alike: forget what is in memory, and start
again from the store and the spool.
"""

import logging
import sqlite3
import threading
import time
from collections.abc import Callable
from contextlib import closing, suppress

from edge.live.housekeeping import Housekeeping
from edge.live.inbox import Inbox
from edge.live.worker import Worker
from edge.store import alarms, disk
from edge.store.store import Store
from survey import vitals
from survey.errors import InputError
from survey.files import remove_dead_scratch
from survey.locks import LockedError
from survey.site import Site

log = logging.getLogger(__name__)

RETRY_S = 5.0
ROUND_S = 1.0
# Longer than the wait for another writer, and than the slowest day.
_PATIENCE_S = 3600.0
_STORE_ERRORS = (OSError, sqlite3.OperationalError, InputError, LockedError)


class _Stopping(BaseException):
    """Ends long work between two of its pieces. The rest stays on the agenda."""


def run_edge(site: Site, stop: threading.Event) -> None:
    refusal: str | None = None
    with vitals.heartbeat("edge", _PATIENCE_S) as beat, suppress(_Stopping):

        def pause() -> None:
            beat()
            if stop.is_set():
                raise _Stopping

        while True:
            try:
                with Store(site) as store:
                    if refusal:
                        Housekeeping(store).recover(refusal)
                        refusal = None
                    _serve(store, pause)
            except _STORE_ERRORS as error:
                if disk.refused_a_write(error):
                    vitals.count("refused_writes")
                    with suppress(OSError):
                        disk.release_reserve(site)
                    refusal = str(error)
                    _try_to_recover(site, refusal)
                elif not _is_busy(error):
                    raise
                log.error("the store cannot be written: %s; trying again in %g s", error, RETRY_S)
            stop.wait(RETRY_S)
            pause()


def _serve(store: Store, pause: Callable[[], None]) -> None:
    with store.transaction():  # which clears up after a transaction that was killed
        remove_dead_scratch(store.root)
    worker, housekeeping = Worker(store, pause), Housekeeping(store)
    with closing(Inbox(store)) as inbox:
        log.info("listening for %d streams", len(store.site.streams))
        try:
            while True:
                worker.work(inbox.front)
                housekeeping.tidy(worker.failing_steps)
                if inbox.has_kept_up:
                    housekeeping.note_success()
                inbox.raise_alarms()
                for severity, number in alarms.count_active(store).items():
                    vitals.gauge("active_alarms", number, severity=severity)
                next_round_s = time.monotonic() + ROUND_S
                while not inbox.take() and time.monotonic() < next_round_s:
                    pause()
                pause()
        except _Stopping:
            if not inbox.is_empty:
                inbox.make_durable()
            raise


def _try_to_recover(site: Site, refusal: str) -> None:
    """At once, before another process takes the room that the reserve has left."""
    with suppress(*_STORE_ERRORS), Store(site) as store:
        Housekeeping(store).recover(refusal)


def _is_busy(error: Exception) -> bool:
    code = getattr(error, "sqlite_errorcode", 0) & 0xFF
    return isinstance(error, LockedError) or code == sqlite3.SQLITE_BUSY
