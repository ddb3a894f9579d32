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

from edge.service.housekeeping import Housekeeping
from edge.service.intake import Intake
from edge.service.worker import Worker
from edge.store import alarms, disk
from edge.store.store import Store
from edge.store.work_queue import STEP
from survey.errors import InputError
from survey.runtime import metrics
from survey.runtime.files import remove_dead_scratch
from survey.runtime.locks import LockedError, while_waiting
from survey.site import Site

log = logging.getLogger(__name__)

RETRY_S = 5.0
ROUND_S = 1.0
LONGEST_AWAY_S = 20.0
# Longer than the wait for another writer, and than the slowest day.
_TIMEOUT_S = 3600.0
_STORE_ERRORS = (OSError, sqlite3.OperationalError, InputError, LockedError)


class _Stopping(BaseException):
    """Ends long work between two of its pieces. The rest stays in the queue."""


class _Interruption(BaseException):
    """Carries an error of the intake past the work that it fell in, which would survive it."""


def run_edge(site: Site, stop: threading.Event) -> None:
    refusal: str | None = None

    def heed_stop() -> None:
        if stop.is_set():
            raise _Stopping

    with (
        metrics.heartbeat("edge", _TIMEOUT_S) as beat,
        suppress(_Stopping),
        while_waiting(heed_stop),
    ):

        def pause() -> None:
            beat()
            heed_stop()

        while True:
            try:
                with Store(site) as store:
                    if refusal:
                        Housekeeping(store).recover(refusal)
                        refusal = None
                    _serve(store, pause)
            except _STORE_ERRORS as error:
                if disk.refused_a_write(error):
                    metrics.count("refused_writes")
                    with suppress(OSError):
                        disk.release_reserve(site)
                    refusal = str(error)
                    _try_to_recover(site, refusal)
                elif not _is_busy(error):
                    raise
                log.error("the store cannot be written: %s; trying again in %g s", error, RETRY_S)
            stop.wait(RETRY_S)
            pause()


class _Rounds:
    """Listening and working in turn, for as long as the store can be written."""

    def __init__(self, store: Store, intake: Intake, pause: Callable[[], None]) -> None:
        self._store, self._intake, self._pause = store, intake, pause
        self._worker = Worker(store, lambda: intake.front, pause, self._catch_up)
        self._housekeeping = Housekeeping(store)
        self._listened_at_s = time.monotonic()

    def run(self) -> None:
        try:
            while True:
                self._worker.run()
                self._look_around()
                self._listen()
        except _Interruption as interruption:
            raise interruption.args[0] from interruption.args[0].__cause__

    def _listen(self) -> bool:
        """Take messages for up to a round. Returns whether anything was made durable."""
        until_s = time.monotonic() + ROUND_S
        while not (durable := self._intake.take()) and time.monotonic() < until_s:
            self._pause()
        self._pause()
        self._listened_at_s = time.monotonic()
        return durable

    def _catch_up(self) -> None:
        """In the middle of long work, empty the spool, for no longer than it was left to fill."""
        if (away_s := time.monotonic() - self._listened_at_s) < LONGEST_AWAY_S:
            return
        until_s = time.monotonic() + away_s
        try:
            while self._listen() and time.monotonic() < until_s:
                pass
            self._worker.run_each(STEP, "Separating steps")
            self._look_around()
        except Exception as error:
            raise _Interruption(error) from None

    def _look_around(self) -> None:
        self._housekeeping.tidy(self._worker.failing_steps)
        if self._intake.has_kept_up:
            self._housekeeping.note_success()
        self._intake.raise_alarms()
        for severity, number in alarms.count_active(self._store).items():
            metrics.gauge("active_alarms", number, severity=severity)


def _serve(store: Store, pause: Callable[[], None]) -> None:
    with store.transaction():  # which clears up after a transaction that was killed
        remove_dead_scratch(store.root)
    with closing(Intake(store)) as intake:
        log.info("listening for %d streams", len(store.site.streams))
        try:
            _Rounds(store, intake, pause).run()
        except _Stopping:
            if not intake.is_empty:
                intake.make_durable()
            raise


def _try_to_recover(site: Site, refusal: str) -> None:
    """Recover at once, before another process takes the room that the reserve has left."""
    with suppress(*_STORE_ERRORS), Store(site) as store:
        Housekeeping(store).recover(refusal)


def _is_busy(error: Exception) -> bool:
    code = getattr(error, "sqlite_errorcode", 0) & 0xFF
    return isinstance(error, LockedError) or code == sqlite3.SQLITE_BUSY
