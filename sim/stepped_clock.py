"""A clock that moves only when someone waits on it, shared between processes.

The simulator keeps the time, and makes the samples for each stretch before it answers. So a run
is as fast as the machine allows, and a slow machine gives the same run, only later.
"""

import socket
import threading
import time
from collections.abc import Callable

from sim.loopback import LoopbackServer, lines_from
from survey.errors import GroundtoneError
from survey.settings.fields import split_address

_ANSWER_TIMEOUT_S = 120.0


class SteppedTime:
    """The simulator's side. A client sends the time that it waits for, and is told the time."""

    def __init__(self, start_ns: int, on_advance: Callable[[int, int], None]) -> None:
        self._now_ns, self._on_advance = start_ns, on_advance
        self.limit_ns = 2**63 - 1
        self._turn = threading.Lock()
        self.server = LoopbackServer(self._serve)

    def now_ns(self) -> int:
        return self._now_ns

    def advance_to(self, time_ns: int) -> int:
        """Move forward, but not past `limit_ns`."""
        with self._turn:
            before_ns, self._now_ns = self._now_ns, max(self._now_ns, min(time_ns, self.limit_ns))
            if self._now_ns > before_ns:
                self._on_advance(before_ns, self._now_ns)
            return self._now_ns

    def _serve(self, client: socket.socket) -> None:
        for line in lines_from(client):
            if not line.isdecimal():
                return
            client.sendall(b"%d\n" % self.advance_to(int(line)))


class SteppedClock:
    """The `Clock` that a service is given in place of the wall's."""

    def __init__(self, address: str) -> None:
        self._socket = socket.create_connection(split_address(address), _ANSWER_TIMEOUT_S)
        self._answers = self._socket.makefile("rb")
        self._turn = threading.Lock()

    def now_ns(self) -> int:
        return self._ask(0)

    def sleep_until(self, time_ns: int, stop: threading.Event) -> bool:
        while not stop.is_set():
            if self._ask(time_ns) >= time_ns:
                return True
            time.sleep(0.02)
        return False

    def close(self) -> None:
        self._answers.close()
        self._socket.close()

    def _ask(self, time_ns: int) -> int:
        with self._turn:
            try:
                self._socket.sendall(b"%d\n" % time_ns)
                return int(self._answers.readline())
            except (OSError, ValueError):
                raise GroundtoneError("the simulator's clock has stopped answering") from None
