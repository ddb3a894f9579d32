"""How every benchmark takes a time, and a peak of memory."""

import re
import time
from collections.abc import Callable
from pathlib import Path


def best_seconds(*runs: Callable[[], object], rounds: int = 5) -> list[float]:
    """The best time of each. They take turns, so that a busy moment does not favour one."""
    for run in runs:
        run()
    times = [[_seconds(run) for run in runs] for _ in range(rounds)]
    return [min(column) for column in zip(*times, strict=True)]


def peak_mb() -> float:
    """This process's own peak. `getrusage` would count what its parent held when it started."""
    return int(re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0]) / 1024


def _seconds(run: Callable[[], object]) -> float:
    start = time.perf_counter()
    run()
    return time.perf_counter() - start
