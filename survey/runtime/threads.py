"""Sharing array work between the cores. NumPy, SciPy's FFT and our kernels all release the GIL."""

import os
from collections import deque
from collections.abc import Callable, Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, TypeVar

from threadpoolctl import threadpool_limits

Item = TypeVar("Item")
Result = TypeVar("Result")

# Few enough to stay in the cache, and enough to make Python's own part small.
_SAMPLES_A_BLOCK = 2**21


def in_blocks(work: Callable[[slice], Result], rows: int, row_samples: int) -> list[Result]:
    """Call `work` on successive slices of rows, and return the results in order."""
    size = max(_SAMPLES_A_BLOCK // max(row_samples, 1), 1)
    blocks = [slice(first, min(first + size, rows)) for first in range(0, max(rows, 1), size)]
    if len(blocks) == 1:
        return [work(blocks[0])]
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        return list(pool.map(work, blocks))


def for_each(work: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
    """The results, in order. Items may be large, so only one is drawn ahead of the cores."""
    cores, begun, results = os.cpu_count() or 1, deque[Future[Result]](), []
    # With every core at work already, BLAS's own threads would only wait for one another.
    with threadpool_limits(1, "blas"), ThreadPoolExecutor(cores) as pool:
        for item in items:
            begun.append(pool.submit(work, item))
            if len(begun) > cores:
                results.append(begun.popleft().result())
        return results + [future.result() for future in begun]


def reproducibly(task: Callable[..., Result], *arguments: Any) -> Result:
    """Call with BLAS on one thread. How it shares out a sum changes the last bits."""
    with threadpool_limits(1, "blas"):
        return task(*arguments)
