"""Waiting for a moment, unless the plan that chose it no longer holds."""

import threading

from survey.clock import LEAST_STEP, SECOND, Clock


class StoppedError(Exception):
    """The service was asked to stop."""


class ClockSteppedError(Exception):
    """The clock was set, so every time worked out from it is wrong."""


class Pacer:
    def __init__(self, clock: Clock, stop: threading.Event) -> None:
        self.clock, self._stop = clock, stop
        self._offset_ns = clock.offset_ns()

    def sleep_until(self, time_ns: int) -> None:
        self._check_clock()
        if not self.clock.sleep_until(time_ns, self._stop):
            raise StoppedError
        self._check_clock()

    def _check_clock(self) -> None:
        before_ns, self._offset_ns = self._offset_ns, self.clock.offset_ns()
        if abs(step_ns := self._offset_ns - before_ns) > LEAST_STEP:
            way = "forward" if step_ns > 0 else "back"
            raise ClockSteppedError(f"the clock was set {way} by {abs(step_ns) / SECOND:.3f} s")
