"""Where so much of the near surface's change is left that the map cannot be trusted."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from edge.science.attributes.maps import median_of_known
from edge.science.attributes.time_shift import advance, measure_shift
from survey.arrays import Booleans, Floats, Integers
from survey.grid import Grid

# The misfit must be this many times the baseline's, and the time shift's error enough to matter.
_WORSE, _HARMLESS_MS = 3.0, 0.03
# Steam raises that error too. Under this misfit the near surface is not what does.
_HARMLESS = 0.015
# Nor does an error matter that is under this share of the shift.
_HARMLESS_SHARE = 0.15
_REACH_BINS = 2


def misfit(expected: Floats, observed: Floats, above: slice) -> Floats:
    """What differs above the reservoir, as a share of what is there, a leak's delay aside."""
    aligned = advance(observed, measure_shift(expected, observed, above).samples)
    left = np.linalg.norm((aligned - expected)[:, above], axis=1)
    whole = np.linalg.norm(expected[:, above], axis=1)
    return np.asarray(left / np.where(whole > 0, whole, np.nan))


def untrusted(
    today: Floats, usual: Floats, shift_ms: Floats, error_ms: Floats, bins: Integers, grid: Grid
) -> Booleans:
    """Flag the bins around which the `misfit` and the error are large. One alone is too noisy."""
    today, usual, shift_ms, error_ms = (
        _typical(values, bins, grid) for values in (today, usual, abs(shift_ms), error_ms)
    )
    matters = error_ms > np.maximum(_HARMLESS_MS, _HARMLESS_SHARE * shift_ms)
    return np.asarray((today > np.maximum(_WORSE * usual, _HARMLESS)) & matters)


def _typical(values: Floats, bins: Integers, grid: Grid) -> Floats:
    """The median of each bin's live neighbours."""
    spread = np.full(grid.size, np.nan)
    spread[bins] = values
    padded = np.pad(spread.reshape(grid.rows, -1), _REACH_BINS, constant_values=np.nan)
    near = sliding_window_view(padded, (2 * _REACH_BINS + 1,) * 2).reshape(grid.size, -1)
    return median_of_known(near[bins], axis=1)
