"""Which traces share a term of their filter.

A grouping gives each trace the number of its group, or −1 if it has none.
"""

import numpy as np
import scipy.sparse

from survey.arrays import Floats, Integers

_SAME_PLACE_M = 0.25
_LEAST_FOLD = 6


def groupings_of(source: Floats, receiver: Floats) -> dict[str, Integers]:
    """The groupings that positions (x, y, depth) allow. A stack's traces each stand alone."""
    offset_m = np.linalg.norm(receiver[:, :2] - source[:, :2], axis=1)
    zero_offset = not offset_m.any() and not np.ptp(receiver[:, 2] - source[:, 2])
    # Some stacks give each position as the source's alone.
    if zero_offset or not receiver.any():
        return {"trace": np.arange(len(source))}
    return {
        "source": _cells(source, _SAME_PLACE_M),
        "receiver": _cells(receiver, _SAME_PLACE_M),
        "offset": _bins(offset_m[:, None]),
        "midpoint": _bins((source[:, :2] + receiver[:, :2]) / 2),
    }


def membership(groups: Integers, count: int) -> scipy.sparse.csr_array:
    """A (group, trace) matrix that sums each group's traces."""
    traces = np.flatnonzero((groups >= 0) & (groups < count))
    entries = np.ones(len(traces), np.float32), (groups[traces], traces)
    return scipy.sparse.csr_array(entries, shape=(count, len(groups)))


def _cells(places: Floats, size_m: float) -> Integers:
    return np.unique(np.rint(places / size_m), axis=0, return_inverse=True)[1].ravel()


def _bins(places: Floats) -> Integers:
    """The finest bins that hold enough traces to tell their term from the stations'."""
    places = places - places.min(axis=0)
    size_m = max(places.max() / 256, _SAME_PLACE_M)
    while (bins := _cells(places, size_m)).any() and np.median(np.bincount(bins)) < _LEAST_FOLD:
        size_m *= 2
    return bins
