"""Finding a lasting, coherent patch of delay above the reservoir: what a leak looks like."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from edge.science.attributes.maps import DayAttributes, column_by_day, median_of_known

DAYS_JUDGED, _DAYS_NEEDED = 7, 5
# A season can leave tens of microseconds, alike on days on end and in neighbouring bins.
LEAST_SHIFT_MS = 0.05
# A harder one leaves more, but all over the site: this many times the median bin's is a patch.
_STANDS_OUT = 8.0
_FEWEST_BINS = 3


@dataclass(frozen=True)
class Patch:
    """Neighbouring bins with a shift. `shift_ms` is their largest median shift, at `xy`."""

    bins: int
    shift_ms: float
    xy: tuple[float, float]


def lasting_patch(days: Sequence[DayAttributes], least_ms: float, width_m: float) -> Patch | None:
    """The strongest group of neighbours that were significant, and of one sign, on most `days`."""
    grid = days[-1].grid
    shift_ms = column_by_day(days, "overburden_shift_ms")
    typical_ms = median_of_known(shift_ms)
    least_ms = max(least_ms, _STANDS_OUT * float(median_of_known(abs(typical_ms))))
    marked = (column_by_day(days, "overburden_significant") == 1) & (abs(shift_ms) >= least_ms)
    dimensions = 2 if min(grid.rows, grid.columns) > 1 else 1
    fewest = max((width_m / grid.bin_m) ** dimensions, _FEWEST_BINS)
    patches = []
    for sign in (1, -1):
        lasting = np.sum(marked & (sign * shift_ms > 0), axis=0) >= _DAYS_NEEDED
        labels, count = ndimage.label(lasting.reshape(grid.rows, -1), np.ones((3, 3)))
        for bins in (np.flatnonzero(labels == n + 1) for n in range(count)):
            if len(bins) >= fewest:
                peak = bins[abs(typical_ms[bins]).argmax()]
                x, y = grid.centres()[peak].tolist()
                patches.append(Patch(len(bins), float(typical_ms[peak]), (x, y)))
    return max(patches, key=lambda patch: abs(patch.shift_ms), default=None)
