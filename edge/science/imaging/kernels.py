"""The inner loops of imaging. Threads own bins, so no two write to one place."""

import math

import numpy as np
from numba import prange

from edge.science.imaging.picking import LANES, add_picked
from edge.science.imaging.tables import DISTANCE_STEP_M, SWING_STEPS
from survey.arrays import Floats, Integers
from survey.runtime.kernels import kernel, threaded_kernel

_TILE_BINS, _FEWEST_TILES = 32, 8


@threaded_kernel
def migrate_traces(
    image: Floats,
    centres: Floats,
    velocity_class: Integers,
    fine: Floats,
    silent: int,
    ends: Floats,
    depth_class: Integers,
    legs: Integers,
    weights: Floats,
    copy_starts: Integers,
    aperture_m: float,
) -> None:
    """Add (trace, sample) oversampled traces to a (bin, time) image.

    `ends` is (trace, source or receiver, x or y), and `depth_class` is (trace, source or receiver).
    Sample `silent` of each copy is zero, and stands for all later ones.
    A tile of bins takes each trace in turn, so that both stay in the cache.
    """
    pairs = max(-(-len(image) // _TILE_BINS), _FEWEST_TILES) // 2
    size, length = -(-len(image) // (2 * pairs)), image.shape[1]
    has_copies = fine.shape[1] > 2 * silent
    for turn in prange(2 * pairs):
        # Even tiles, then odd ones: a shot covers a patch, which the threads should share.
        first = int(np.int64(turn) % pairs * 2 + np.int64(turn) // pairs) * size
        index = np.empty(length, copy_starts.dtype)
        for trace in range(len(fine)):
            source, receiver, samples = ends[trace, 0], ends[trace, 1], fine[trace]
            mid_x, mid_y = (source[0] + receiver[0]) / 2, (source[1] + receiver[1]) / 2
            above = _groups_above(legs[0, depth_class[trace].max(), 0], silent)
            for at in range(first, min(first + size, len(image))):
                x, y, speed = centres[at, 0], centres[at, 1], velocity_class[at]
                swing_m = _distance(x - mid_x, y - mid_y)
                if swing_m >= aperture_m:
                    continue
                down = legs[speed, depth_class[trace, 0], _row(x - source[0], y - source[1])]
                up = legs[speed, depth_class[trace, 1], _row(x - receiver[0], y - receiver[1])]
                swing = int(swing_m / aperture_m * SWING_STEPS + 0.5)
                weight, start, out = weights[speed, swing], copy_starts[speed, swing], image[at]
                for n in range(length):
                    # The sum of the legs, up to `silent`, in a form that cannot overflow.
                    room = down.dtype.type(silent - up[n])
                    index[n] = (start[n] if has_copies else 0) + up[n] + min(down[n], room)
                for group in range(above, length // LANES):
                    add_picked(out, weight, samples, index, group * LANES)
                for n in range(length - length % LANES, length):
                    out[n] += weight[n] * samples[index[n]]


@threaded_kernel
def model_traces(
    fine: Floats,
    centres: Floats,
    velocity_class: Integers,
    image: Floats,
    silent: int,
    ends: Floats,
    depth_class: Integers,
    legs: Integers,
    weights: Floats,
    copy_starts: Integers,
    aperture_m: float,
) -> None:
    """The transpose of `migrate_traces`: add the image to the traces. Here threads own traces."""
    last = np.uint32(silent)
    for trace in prange(len(fine)):
        source, receiver, samples = ends[trace, 0], ends[trace, 1], fine[trace]
        mid_x, mid_y = (source[0] + receiver[0]) / 2, (source[1] + receiver[1]) / 2
        for at in range(len(image)):
            x, y, speed = centres[at, 0], centres[at, 1], velocity_class[at]
            swing_m = _distance(x - mid_x, y - mid_y)
            if swing_m >= aperture_m:
                continue
            down = legs[speed, depth_class[trace, 0], _row(x - source[0], y - source[1])]
            up = legs[speed, depth_class[trace, 1], _row(x - receiver[0], y - receiver[1])]
            swing = int(swing_m / aperture_m * SWING_STEPS + 0.5)
            weight, start, values = weights[speed, swing], copy_starts[speed, swing], image[at]
            for n in range(len(values)):
                samples[start[n] + min(np.uint32(down[n] + up[n]), last)] += weight[n] * values[n]


@kernel
def stack_traces(
    image: Floats,
    bins: Integers,
    velocity_class: Integers,
    fine: Floats,
    silent: int,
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
            image[at, n] += fine[trace, min(int(np.int64(down[n] + up[n])), silent)]


@kernel
def _groups_above(vertical_leg: Integers, silent: int) -> int:
    """How many groups of samples lie wholly above a station, and so get nothing from it."""
    return int(np.argmax(vertical_leg < silent)) // LANES


@kernel
def _row(east_m: float, north_m: float) -> int:
    return int(_distance(east_m, north_m) / DISTANCE_STEP_M + 0.5)


@kernel
def _distance(east_m: float, north_m: float) -> float:
    return math.sqrt(east_m**2 + north_m**2)
