"""The inner loops of imaging. Threads own bins, so no two write to one place."""

import math

import numpy as np
from numba import prange

from edge.imaging.tables import DISTANCE_STEP_M
from survey.arrays import Floats, Integers
from survey.kernels import kernel, threaded_kernel

_TILE = 16


@threaded_kernel
def migrate_traces(
    image: Floats,
    centres: Floats,
    velocity_class: Integers,
    fine: Floats,
    ends: Floats,
    depth_class: Integers,
    legs: Integers,
    weights: Floats,
    copy_starts: Integers,
    aperture_m: float,
) -> None:
    """Add (trace, sample) oversampled traces to a (bin, time) image.

    `ends` is (trace, source or receiver, x or y), and `depth_class` is (trace, source or receiver).
    A tile of bins takes each trace in turn, so that both stay in the cache.
    """
    tiles = -(-len(image) // _TILE)
    for turn in prange(tiles):
        # Even tiles, then odd ones: a shot covers a patch, which each thread should share.
        tile = int(2 * np.int64(turn) % (tiles | 1))
        for trace in range(len(fine)):
            source, receiver, samples = ends[trace, 0], ends[trace, 1], fine[trace]
            mid_x, mid_y = (source[0] + receiver[0]) / 2, (source[1] + receiver[1]) / 2
            for at in range(tile * _TILE, min((tile + 1) * _TILE, len(image))):
                x, y, speed = centres[at, 0], centres[at, 1], velocity_class[at]
                if (x - mid_x) ** 2 + (y - mid_y) ** 2 >= aperture_m**2:
                    continue
                down = legs[speed, depth_class[trace, 0], _row(x - source[0], y - source[1])]
                up = legs[speed, depth_class[trace, 1], _row(x - receiver[0], y - receiver[1])]
                swing = _row(x - mid_x, y - mid_y)
                weight, start, out = weights[speed, swing], copy_starts[speed, swing], image[at]
                for n in range(len(out)):
                    out[n] += weight[n] * samples[start[n] + down[n] + up[n]]


@kernel
def stack_traces(
    image: Floats,
    bins: Integers,
    velocity_class: Integers,
    fine: Floats,
    offset_m: Floats,
    depth_class: Integers,
    legs: Integers,
) -> None:
    """Add each trace, moved out, to its own bin alone."""
    for trace in range(len(fine)):
        at, half = bins[trace], _row(offset_m[trace] / 2, 0.0)
        down = legs[velocity_class[at], depth_class[trace, 0], half]
        up = legs[velocity_class[at], depth_class[trace, 1], half]
        for n in range(image.shape[1]):
            image[at, n] += fine[trace, down[n] + up[n]]


@kernel
def _row(east_m: float, north_m: float) -> int:
    return int(math.sqrt(east_m**2 + north_m**2) / DISTANCE_STEP_M + 0.5)
