"""Raising the one alarm that the edge cannot raise itself: that it has stopped."""

import logging
import sqlite3
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from edge.api import AlarmKind, Store, alarms
from groundtone.remote.server.findings import is_running
from groundtone.wording import span
from survey.errors import GroundtoneError
from survey.site import Site

log = logging.getLogger(__name__)

_CHECK_EVERY_S = 2.0
# An edge that fails as it starts is running for a moment each time that it is tried.
_STEADY_S, _TIMEOUT_S = 60.0, 300.0


class LivenessMonitor:
    def __init__(self, site: Site, now_s: float) -> None:
        self._site = site
        self._absent_s = self._steady_s = now_s
        self._reported: bool | None = None

    def check(self, now_s: float) -> None:
        if not is_running(self._site, "edge"):
            self._absent_s = now_s
        if now_s - self._absent_s >= _STEADY_S:
            self._steady_s = now_s
            self._report(stopped=False)
        elif now_s - self._steady_s >= _TIMEOUT_S:
            self._report(stopped=True)

    def _report(self, stopped: bool) -> None:
        if stopped == self._reported:
            return
        text = f"down for {span(_TIMEOUT_S)}, so nothing is stored and no other alarm is raised"
        with Store(self._site) as store:
            complaint = text if stopped else None
            alarms.state(store, AlarmKind.SERVICE_STOPPED, "edge", complaint, time.time_ns())
        self._reported = stopped


@contextmanager
def watching_the_edge(site: Site) -> Iterator[None]:
    """Monitor the edge from a thread, unless the site has no instruments and so needs none."""
    stop, monitor = threading.Event(), LivenessMonitor(site, time.monotonic())

    def keep_checking() -> None:
        while site.settings.instruments and not stop.wait(_CHECK_EVERY_S):
            try:
                monitor.check(time.monotonic())
            except (GroundtoneError, OSError, sqlite3.Error) as error:
                log.error("the edge's state cannot be recorded: %s", error)
                stop.wait(_STEADY_S)

    threading.Thread(target=keep_checking, daemon=True).start()
    try:
        yield
    finally:
        stop.set()
