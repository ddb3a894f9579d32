"""Alarms and logs on their way into the spool. A full disk delays them, and stops nothing."""

import logging
import threading
from collections import deque
from collections.abc import Mapping

from bus.messages import Condition, Message, States
from bus.spool import Spool, SpoolError
from survey.runtime import metrics

log = logging.getLogger(__name__)

_MOST_WAITING = 5000


class Outbox:
    """Queues messages in memory until the spool takes them. `failure` says why it will not."""

    def __init__(self, spool: Spool) -> None:
        self._spool = spool
        self._lock = threading.Lock()
        self._alarms: deque[Message] = deque(maxlen=_MOST_WAITING)
        self._logs: deque[Message] = deque(maxlen=_MOST_WAITING)
        self._bookmarks: dict[str, str] = {}
        self.failure: str | None = None

    def send(self, *messages: Message, bookmarks: Mapping[str, str] | None = None) -> None:
        if not messages:
            return
        with self._lock:
            self._bookmarks |= bookmarks or {}
            for message in messages:
                waiting = self._alarms if isinstance(message, Condition | States) else self._logs
                # Only the newest states matter, and they must not crowd out the changes.
                if isinstance(message, States) and waiting and isinstance(waiting[-1], States):
                    waiting.pop()
                metrics.count("notes_dropped", len(waiting) == waiting.maxlen)
                waiting.append(message)
        self.flush()

    def flush(self) -> None:
        with self._lock:
            try:
                while waiting := self._alarms or self._logs:
                    self._spool.append(waiting[0], self._bookmarks)
                    waiting.popleft()
                    self._bookmarks = {}
                self.failure = None
            except SpoolError as error:
                self.failure = str(error)


def incident(time_ns: int, code: str, subject: str, text: str) -> list[Message]:
    """An alarm for something that is already over. It stays in view until it is acknowledged."""
    log.warning("%s of %s: %s", code, subject, text)
    return [
        Condition(time_ns=time_ns, code=code, subject=subject, active=active, text=text)
        for active in (True, False)
    ]
