"""The edge raises every alarm but one: that it has stopped. The port's process raises that."""

import logging
import sqlite3
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from edge.api import AlarmKind, Store, alarms
from groundtone.wording import span
from survey.errors import GroundtoneError
from survey.runtime.locks import LockedError, locked
from survey.site import Site

log = logging.getLogger(__name__)

_LOOK_EVERY_S = 2.0
# An edge that fails as it starts is running for a moment each time that it is tried.
_STEADY_S, _PATIENCE_S = 60.0, 300.0


class Sentry:
    def __init__(self, site: Site, now_s: float) -> None:
        self._site = site
        self._absent_s = self._steady_s = now_s
        self._reported: bool | None = None

    def look(self, now_s: float) -> None:
        if not is_running(self._site, "edge"):
            self._absent_s = now_s
        if now_s - self._absent_s >= _STEADY_S:
            self._steady_s = now_s
            self._report(stopped=False)
        elif now_s - self._steady_s >= _PATIENCE_S:
            self._report(stopped=True)

    def _report(self, stopped: bool) -> None:
        if stopped == self._reported:
            return
        text = f"down for {span(_PATIENCE_S)}, so nothing is stored and no other alarm is raised"
        with Store(self._site) as store:
            complaint = text if stopped else None
            alarms.state(store, AlarmKind.SERVICE_STOPPED, "edge", complaint, time.time_ns())
        self._reported = stopped


def is_running(site: Site, service: str) -> bool:
    try:
        with locked(site.store / "run" / f"{service}.lock", ""):
            return False
    except LockedError:
        return True


@contextmanager
def watching_the_edge(site: Site) -> Iterator[None]:
    """A site that has no instruments needs no edge running."""
    stop, sentry = threading.Event(), Sentry(site, time.monotonic())

    def keep_looking() -> None:
        while site.settings.instruments and not stop.wait(_LOOK_EVERY_S):
            try:
                sentry.look(time.monotonic())
            except (GroundtoneError, OSError, sqlite3.Error) as error:
                log.error("the edge's state cannot be recorded: %s", error)
                stop.wait(_STEADY_S)

    threading.Thread(target=keep_looking, daemon=True).start()
    try:
        yield
    finally:
        stop.set()
