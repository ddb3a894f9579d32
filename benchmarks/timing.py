"""How every benchmark takes a time, and a peak of memory."""

import re
import time
from collections.abc import Callable
from pathlib import Path

Run = Callable[[], object]


def best_seconds(*runs: Run, rounds: int = 9, before_each: Run = lambda: None) -> list[float]:
    """The best time of each. They take turns, so that a busy moment does not favour one."""
    times = [[_seconds(run, before_each) for run in runs] for _ in range(rounds)]
    return [min(column) for column in zip(*times, strict=True)]


def peak_mb() -> float:
    """This process's own peak. `getrusage` would count what its parent held when it started."""
    return int(re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0]) / 1024


def _seconds(run: Run, before: Run) -> float:
    before()
    start = time.perf_counter()
    run()
    return time.perf_counter() - start
