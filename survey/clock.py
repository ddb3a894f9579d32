"""Time is an integer count of nanoseconds since 1970, UTC. A day is a UTC day."""

import datetime as dt
import threading
import time
from dataclasses import dataclass
from typing import Protocol

SECOND = 10**9
DAY = 86_400 * SECOND
LEAST_STEP = SECOND // 20
_EPOCH = dt.datetime(1970, 1, 1, tzinfo=dt.UTC)


def nanoseconds(seconds: float) -> int:
    return round(seconds * SECOND)


def day_of(time_ns: int) -> dt.date:
    return _EPOCH.date() + dt.timedelta(time_ns // DAY)


def midnight(day: dt.date) -> int:
    """The time at which a day starts."""
    return (day - _EPOCH.date()).days * DAY


def to_datetime(time_ns: int) -> dt.datetime:
    return _EPOCH + dt.timedelta(microseconds=time_ns // 1000)


def from_datetime(moment: dt.datetime) -> int:
    return (moment - _EPOCH) // dt.timedelta(microseconds=1) * 1000


def iso(time_ns: int) -> str:
    return to_datetime(time_ns).isoformat(timespec="milliseconds").replace("+00:00", "Z")


@dataclass(frozen=True)
class Steps:
    """The division of each day into steps. A step is known by its start; the last may be short."""

    dwell_ns: int

    def containing(self, time_ns: int) -> int:
        return time_ns - time_ns % DAY % self.dwell_ns

    def end(self, start_ns: int) -> int:
        return min(start_ns + self.dwell_ns, start_ns - start_ns % DAY + DAY)

    def overlapping(self, first_ns: int, last_ns: int) -> list[int]:
        """The steps that hold any of [first, last)."""
        starts, start = [], self.containing(first_ns)
        while start < last_ns:
            starts.append(start)
            start = self.end(start)
        return starts


class Clock(Protocol):
    def now_ns(self) -> int: ...

    def sleep_until(self, time_ns: int, stop: threading.Event) -> bool:
        """Wait for a moment, or until the clock is stepped. False if `stop` was set first."""

    def offset_ns(self) -> int:
        """The clock less a steady one, so it changes only when the clock is stepped."""

    def timeout_s(self, time_ns: int) -> float:
        """The time-out, in real seconds, for work that must be done by a moment."""


class WallClock:
    def now_ns(self) -> int:
        return time.time_ns()

    def sleep_until(self, time_ns: int, stop: threading.Event) -> bool:
        # Short naps, so that a step of the system clock is noticed.
        offset_ns = self.offset_ns()
        while (remaining_s := self.timeout_s(time_ns)) > 0:
            if stop.wait(min(remaining_s, 0.5)) or abs(self.offset_ns() - offset_ns) > LEAST_STEP:
                break
        return not stop.is_set()

    def offset_ns(self) -> int:
        # Being descheduled between two readings would look like a step, so the tightest counts.
        trials = [(time.monotonic_ns(), time.time_ns(), time.monotonic_ns()) for _ in range(3)]
        steady_ns, wall_ns, _ = min(trials, key=lambda trial: trial[2] - trial[0])
        return wall_ns - steady_ns

    def timeout_s(self, time_ns: int) -> float:
        return max(time_ns - self.now_ns(), 0) / SECOND
