"""Sharing array work between the cores. NumPy, SciPy's FFT and our kernels all release the GIL."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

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
