"""Velocity analysis of one gather: semblance (Neidell and Taner, 1971), and a path through it."""

import numpy as np
import scipy.fft
from scipy.ndimage import gaussian_filter1d, uniform_filter1d

from survey.arrays import Floats, Integers

SPEEDS = 1000 * 1.005 ** np.arange(360)
PICK_S = 0.02
_OVERSAMPLING = 4
_AGC_S, _COHERENCE_S, _SMOOTHING_S = 0.15, 0.04, 0.03
_MOST_STRETCH = 1.5
_FEWEST_TRACES = 8
# The semblance that a path pays for changing by 1 % from one pick to the next.
_STIFFNESS = 0.015
# By Dix's formula a path implies an interval velocity, which must be within these of its own.
_SLOWEST, _FASTEST = 0.7, 2.0


def semblance(
    traces: Floats, mute: Floats, offset_m: Floats, burial_s: Floats, rate_hz: float
) -> Floats:
    """(pick, speed) coherence: 0 for noise, 1 for equal traces. Pick n is at n·`PICK_S`.

    `mute` weights each (trace, time) sample, and `burial_s` is the time that a trace's two depths
    save, as it is in the migration.
    """
    length, width = traces.shape[1], round(_AGC_S * rate_hz)
    power, share = (uniform_filter1d(a**2, width) for a in (traces * mute, mute))
    level = np.sqrt(np.maximum(power, 0) / (share + 1e-6))
    balanced = traces * mute / (level + 1e-4 * level.max(axis=1, keepdims=True) + 1e-30)
    padded = scipy.fft.next_fast_len(length + 16, real=True)
    fine = scipy.fft.irfft(scipy.fft.rfft(balanced, padded), padded * _OVERSAMPLING)
    fine = fine[:, : length * _OVERSAMPLING].astype(np.float32)
    live = np.repeat(mute > 0.5, _OVERSAMPLING, axis=1)
    live[:, -1] = False
    fine *= live

    below_s = np.maximum(np.arange(length) / rate_hz - burial_s[:, None], 0).astype(np.float32)
    squared, starts = below_s**2, np.arange(len(traces))[:, None] * fine.shape[1]
    picks = np.rint(np.arange(0, length - 0.5, PICK_S * rate_hz)).astype(int)
    panel = np.empty((len(picks), len(SPEEDS)))
    for column, speed in enumerate(SPEEDS):
        slant_s = np.sqrt(squared + (offset_m[:, None] / speed).astype(np.float32) ** 2)
        nearest = (slant_s * (rate_hz * _OVERSAMPLING) + 0.5).astype(int)
        index = np.minimum(nearest, live.shape[1] - 1)
        index[slant_s > _MOST_STRETCH * below_s] = -1
        index += starts
        fold = live.take(index).sum(axis=0)
        panel[:, column] = _coherence(fine.take(index), fold, rate_hz)[picks]
    return panel


def pick_velocities(panel: Floats) -> tuple[Floats, Floats]:
    """The speed at each pick along the best smooth path, and the semblance there."""
    path = _best_path(panel)
    found = panel[np.arange(len(panel)), path]
    weight, reach = np.maximum(found, 1e-3) ** 2, _SMOOTHING_S / PICK_S
    summed, total = (gaussian_filter1d(a, reach) for a in (weight * SPEEDS[path], weight))
    return summed / total, gaussian_filter1d(found, reach)


def _coherence(moved: Floats, count: Integers, rate_hz: float) -> Floats:
    """Semblance of moved-out traces, less their own products, which would flatter a low fold."""
    own = np.sum(moved**2, axis=0, dtype=float)
    cross = (moved.sum(axis=0, dtype=float) ** 2 - own) * (count >= _FEWEST_TRACES)
    shared, possible = (
        uniform_filter1d(a, round(_COHERENCE_S * rate_hz)) for a in (cross, own * (count - 1))
    )
    return np.asarray(shared / (abs(possible) + 1e-9 * possible.max() + 1e-30))


def _best_path(panel: Floats) -> Integers:
    """The smooth path of most semblance that Dix's formula allows, by dynamic programming."""
    ratio = SPEEDS[:, None] / SPEEDS
    cost = _STIFFNESS * (100 * np.log(ratio)) ** 2
    score, came_from = panel[0], []
    for pick, row in enumerate(panel[1:]):
        interval = (pick + 1) - pick / ratio**2
        possible = (interval >= _SLOWEST**2) & (interval <= _FASTEST**2)
        reached = np.where(possible, score - cost, -np.inf)
        came_from.append(reached.argmax(axis=1))
        score = row + reached.max(axis=1)
    path = [int(score.argmax())]
    for before in reversed(came_from):
        path.append(int(before[path[-1]]))
    return np.array(path[::-1])
