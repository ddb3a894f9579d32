"""A process's metrics: counters, gauges, and a heartbeat for each of its loops.

Like logging, any thread may call these, whether or not anything listens. A service feeds them to
its watchdog and to Prometheus.

    with metrics.heartbeat("recorder 1", timeout_s=60) as beat:
        while not stop.is_set():
            beat()
            metrics.count("records", len(records), digitiser=name)
            metrics.gauge("spool_bytes", spool.size_bytes)
"""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Literal

Kind = Literal["counter", "gauge"]
Labels = tuple[tuple[str, str], ...]


@dataclass(frozen=True)
class Reading:
    kind: Kind
    name: str
    labels: dict[str, str]
    value: float


@dataclass(frozen=True)
class Heartbeat:
    """How long ago a loop last turned, and how long it may take."""

    loop: str
    silent_s: float
    timeout_s: float

    @property
    def stalled(self) -> bool:
        return self.silent_s > self.timeout_s


_lock = threading.Lock()
_values: dict[tuple[Kind, str, Labels], float] = {}
_loops: dict[object, tuple[str, float, float]] = {}


@contextmanager
def heartbeat(loop: str, timeout_s: float) -> Iterator[Callable[[], None]]:
    """Yield a function to call on each turn. A longer silence means that the process has hung."""
    key = object()

    def beat() -> None:
        with _lock:
            _loops[key] = (loop, time.monotonic(), timeout_s)

    beat()
    try:
        yield beat
    finally:
        with _lock:
            del _loops[key]


def count(name: str, amount: float = 1, /, **labels: str) -> None:
    """Add to the counter `groundtone_NAME_total`. An amount of 0 only makes it appear."""
    key: tuple[Kind, str, Labels] = ("counter", name, tuple(sorted(labels.items())))
    with _lock:
        _values[key] = _values.get(key, 0) + amount


def gauge(name: str, value: float, /, **labels: str) -> None:
    """Set the gauge `groundtone_NAME`. End the name with its unit."""
    with _lock:
        _values["gauge", name, tuple(sorted(labels.items()))] = value


def heartbeats() -> list[Heartbeat]:
    with _lock:
        now = time.monotonic()
        return [Heartbeat(loop, now - last, timeout_s) for loop, last, timeout_s in _loops.values()]


def readings() -> list[Reading]:
    with _lock:
        values = sorted(_values.items())
    return [Reading(kind, name, dict(labels), value) for (kind, name, labels), value in values]
