"""A clock that moves only when someone waits on it, shared between processes.

The simulator keeps the time, and makes the samples for each stretch before it answers. So a run
is as fast as the machine allows, and a slow machine gives the same run, only later.
"""

import socket
import threading
import time
from collections.abc import Callable

from sim.loopback import LoopbackServer, lines_from
from survey.clock import SECOND
from survey.errors import GroundtoneError
from survey.settings.fields import split_address

_ANSWER_TIMEOUT_S = 120.0


class SteppedTime:
    """The simulator's side. A client sends the time that it waits for, and is told the time.

    Faults: the clients' clock reads `offset_ns` ahead of the truth. While `flowing`, the real time
    that a client spends between two waits counts too, so that it can be late.
    """

    def __init__(self, start_ns: int, on_advance: Callable[[int, int], None]) -> None:
        self._now_ns, self._on_advance = start_ns, on_advance
        self.limit_ns = 2**63 - 1
        self.offset_ns = 0
        self.flowing = False
        self._answered_ns = time.monotonic_ns()
        self._changed = threading.Condition()
        self._held_at_ns: int | None = None
        self.server = LoopbackServer(self._serve)

    def now_ns(self) -> int:
        return self._now_ns

    def advance_to(self, time_ns: int) -> int:
        """Move forward, but not past `limit_ns`."""
        with self._changed:
            before_ns, self._now_ns = self._now_ns, max(self._now_ns, min(time_ns, self.limit_ns))
            if self._now_ns > before_ns:
                self._on_advance(before_ns, self._now_ns)
            return self._now_ns

    def run_until(self, time_ns: int, timeout_s: float) -> bool:
        """Let time pass, until a client has done all that falls due and waits for a later time."""
        with self._changed:
            self.limit_ns, self._held_at_ns = time_ns, None
            return self._changed.wait_for(lambda: self._held_at_ns == time_ns, timeout_s)

    def _serve(self, client: socket.socket) -> None:
        for line in lines_from(client):
            try:
                wanted_ns, known_offset_ns = map(int, line.split())
            except ValueError:
                return
            client.sendall(self._answer(wanted_ns, known_offset_ns))

    def _answer(self, wanted_ns: int, known_offset_ns: int) -> bytes:
        with self._changed:
            offset_ns = self.offset_ns
            # A client that has not heard of a step is told of it before any time passes.
            true_ns = wanted_ns - offset_ns if known_offset_ns == offset_ns else 0
            spent_ns = (time.monotonic_ns() - self._answered_ns) * self.flowing
            if self.advance_to(max(true_ns, self._now_ns + spent_ns)) < true_ns:
                self._held_at_ns = self._now_ns
                self._changed.notify_all()
            self._answered_ns = time.monotonic_ns()
            return b"%d %d %d\n" % (self._now_ns + offset_ns, offset_ns, self.flowing)


class SteppedClock:
    """The `Clock` that a service is given in place of the wall's."""

    def __init__(self, address: str) -> None:
        self._socket = socket.create_connection(split_address(address), _ANSWER_TIMEOUT_S)
        self._answers = self._socket.makefile("rb")
        self._changed = threading.Lock()
        self._offset_ns = self._flowing = 0
        self._ask(0, 0)

    def now_ns(self) -> int:
        return self._ask(0, self._offset_ns)

    def sleep_until(self, time_ns: int, stop: threading.Event) -> bool:
        offset_ns = self._offset_ns
        while not stop.is_set():
            if self._ask(time_ns, offset_ns) >= time_ns or self._offset_ns != offset_ns:
                return True
            time.sleep(0.02)
        return False

    def offset_ns(self) -> int:
        return self._offset_ns

    def timeout_s(self, time_ns: int) -> float:
        return max(time_ns - self.now_ns(), 0) / SECOND if self._flowing else _ANSWER_TIMEOUT_S

    def close(self) -> None:
        self._answers.close()
        self._socket.close()

    def _ask(self, time_ns: int, offset_ns: int) -> int:
        with self._changed:
            try:
                self._socket.sendall(b"%d %d\n" % (time_ns, offset_ns))
                now_ns, self._offset_ns, self._flowing = map(int, self._answers.readline().split())
            except (OSError, ValueError):
                raise GroundtoneError("the simulator's clock has stopped answering") from None
            return now_ns
