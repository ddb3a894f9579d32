"""The alarms that the edge cannot raise itself. They need neither the index nor a writable disk."""

import logging
import threading
import time
from collections import deque
from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass

from bus.messages import Condition
from edge.api import AlarmKind, Store, alarms
from groundtone.remote.answers import Alarm
from groundtone.remote.server.alarms import as_answer
from groundtone.remote.server.background import repeating
from groundtone.wording import span
from survey.site import Site

log = logging.getLogger(__name__)

_CHECK_EVERY_S, _RECORD_EVERY_S = 2.0, 30.0
# A hung edge may never end its transaction.
_BUSY_S = 1.0
_MOST_UNRECORDED = 100


@dataclass(frozen=True)
class HoldOff:
    """A fault raises its alarm after `raise_s`. Only an absence of `clear_s` ends a fault."""

    subject: str
    raise_s: float
    clear_s: float


WATCHED = {
    # An edge that fails as it starts is running for a moment each time that it is tried.
    AlarmKind.SERVICE_STOPPED: HoldOff("edge", raise_s=300, clear_s=60),
    AlarmKind.SERVICE_HUNG: HoldOff("edge", raise_s=120, clear_s=10),
    AlarmKind.INDEX_UNREADABLE: HoldOff("store", raise_s=30, clear_s=10),
    AlarmKind.SITE_FILE_BROKEN: HoldOff("site", raise_s=120, clear_s=10),
}


class LivenessMonitor:
    """Turns findings into alarms. Each change is told at once, and stored when that can be done."""

    def __init__(self, site: Site, now_s: float, tell: Callable[[Alarm], None]) -> None:
        self._site, self._tell = site, tell
        self._found_s = dict.fromkeys(WATCHED, now_s)
        self._sound_s = dict.fromkeys(WATCHED, now_s)
        self._states: dict[AlarmKind, Condition] = {}
        self._unrecorded = deque[Condition](maxlen=_MOST_UNRECORDED)
        self._recorded_s = now_s

    def faults(self) -> list[str]:
        """The codes of the alarms that are active. Any thread may ask."""
        return [state.code for state in list(self._states.values()) if state.active]

    def check(self, now_s: float, found: Mapping[str, str]) -> None:
        for kind, hold_off in WATCHED.items():
            if kind in found:
                self._found_s[kind] = now_s
                if now_s - self._sound_s[kind] >= hold_off.raise_s:
                    self._report(kind, f"for {span(hold_off.raise_s)}, {found[kind]}")
            elif now_s - self._found_s[kind] >= hold_off.clear_s:
                self._sound_s[kind] = now_s
                self._report(kind, None)
        # Also with no change, as the index may have been put back or made again.
        if now_s - self._recorded_s >= _RECORD_EVERY_S:
            self._recorded_s = now_s
            self._record()

    def _report(self, kind: AlarmKind, complaint: str | None) -> None:
        if kind in self._states and self._states[kind].active == bool(complaint):
            return
        state = alarms.condition_of(kind, WATCHED[kind].subject, complaint, time.time_ns())
        if complaint:
            log.error("%s: %s", kind, complaint)
        self._states[kind] = state
        self._unrecorded.append(state)
        self._tell(as_answer(self._record().get(kind) or alarms.unstored(state)))

    def _record(self) -> dict[AlarmKind, alarms.Alarm | None]:
        """Bring the store up to date if it can be, and return its active alarms."""
        try:
            with Store(self._site) as store:
                store.set_timeout(_BUSY_S)
                while self._unrecorded:
                    alarms.report(store, self._unrecorded[0])
                    self._unrecorded.popleft()
                for state in self._states.values():
                    alarms.report(store, state)
                return {k: alarms.active_alarm(store, k, WATCHED[k].subject) for k in WATCHED}
        except Exception as error:  # A damaged index can fail in any way.
            log.debug("serve's own alarms cannot be stored yet: %s", error)
            return {}


def watching(
    monitor: LivenessMonitor, find: Callable[[], Mapping[str, str]]
) -> AbstractContextManager[None]:
    def check(_: threading.Event) -> float:
        found = find()
        monitor.check(time.monotonic(), found)
        return _CHECK_EVERY_S

    return repeating("liveness monitor", check)
