"""Giving the reservoir's change the baseline's ghosts.

What is left of an image when the weather has been subtracted is the change, with *today's* ghosts.
Against the baseline, their part of it is out of step, and a shift reads wrong by as much as half.
The filter that turns the unchanged earth in today's weather into the baseline puts that right.
It is applied to the change alone, so it need not be exact.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from edge.deghost.tiles import Tiles
from edge.deghost.time_lapse import Separation
from survey.arrays import Floats, Integers
from survey.cores import for_each

# A ghost comes after its wave, so the filter hardly looks ahead.
_LEAD_SAMPLES, _RINGS_S = 3, 0.1
_DAMPING = 0.01


def with_baseline_ghosts(
    image: Floats, base: Floats, weather: Floats, where: Separation, tiles: Tiles
) -> Floats:
    """A (bin, time) image as it would be without the `weather` that was added to `base`."""
    cleaned, design = image - weather, slice(where.witness.start, where.target.stop)
    reach = min(round(_RINGS_S * where.rate_hz), (design.stop - design.start) // 3)

    def correct(tile: Integers) -> None:
        bins = tile.ravel()
        # Fitted to the traces' slopes, as shifts are.
        given, wanted = (np.diff(part) for part in (base[bins] + weather[bins], -weather[bins]))
        correction = _shaping(_lagged(given, reach)[:, design], wanted[:, design])
        cleaned[bins] += _lagged(cleaned[bins] - base[bins], reach) @ correction

    for_each(correct, tiles)
    return cleaned


def _lagged(traces: Floats, reach: int) -> Floats:
    """(bin, time, lag). A window is cut from this, so that its edges do not bias the filter."""
    padded = np.pad(traces, ((0, 0), (reach, _LEAD_SAMPLES)))
    return sliding_window_view(padded, reach + _LEAD_SAMPLES + 1, axis=1)


def _shaping(lagged: Floats, wanted: Floats) -> Floats:
    """The damped least-squares filter."""
    rows = lagged.astype(float, order="C").reshape(wanted.size, -1)
    normal = rows.T @ rows
    if not (power := normal.diagonal().mean()) > 0:
        return np.zeros(len(normal))
    damping = _DAMPING * power * np.eye(len(normal))
    return np.asarray(np.linalg.solve(normal + damping, wanted.ravel() @ rows))
