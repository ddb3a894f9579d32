"""Which trace of a monitor file repeats which of a base."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from survey.arrays import Floats, Integers
from survey.errors import GroundtoneError
from survey.formats.gather import Gather

_SAME_PLACE_M = 0.75
_IS_DEPTH = np.array([False, False, True] * 2)


@dataclass(frozen=True, eq=False)
class Pairing:
    """Paired traces. `rows` is (pair, 2): the base's and the monitor's, in the base's order."""

    rows: Integers
    method: str
    notices: list[str]


def pair_traces(base: Gather, monitor: Gather) -> Pairing:
    """Pair the traces by position where both files have it, else in order."""
    here, there = (np.hstack([gather.source, gather.receiver]) for gather in (base, monitor))
    # A depth that only one file gives cannot help.
    given = ~_IS_DEPTH | (here.any(axis=0) & there.any(axis=0))
    here, there = here[:, given], there[:, given]
    obstacle, notices = "their headers give no positions to pair them by", []
    if np.ptp(here, axis=0).any() and np.ptp(there, axis=0).any():
        rows, obstacle = _by_position(here, there), "they share no position"
        left = len(here) + len(there) - 2 * len(rows)
        mistrusted = (base.doubts or monitor.doubts) and left and len(here) == len(there)
        if len(rows) and not mistrusted:
            if left:
                notices.append(f"traces with no partner at their position are left out: {left:,}")
            return Pairing(rows, "by position", notices)
        notices.append("the two files' positions differ, so their traces are paired in order")
    if len(here) != len(there):
        raise GroundtoneError(
            f"the base has {len(here)} traces and the monitor {len(there)}, and {obstacle}"
        )
    return Pairing(np.column_stack([np.arange(len(here))] * 2), "in order", notices)


def _by_position(here: Floats, there: Floats) -> Integers:
    """The (pair, 2) rows whose positions agree. Repeats are paired in their order."""
    places, place_of = np.unique(there, axis=0, return_inverse=True)
    waiting: list[list[int]] = [[] for _ in places]
    for trace in reversed(range(len(there))):
        waiting[place_of.flat[trace]].append(trace)
    distance, nearest = KDTree(places).query(here, p=np.inf)
    # The closest claim first, so that a dense line's neighbour cannot take a trace's partner.
    rows = [
        (trace, waiting[nearest[trace]].pop())
        for trace in np.argsort(distance, kind="stable")
        if distance[trace] <= _SAME_PLACE_M and waiting[nearest[trace]]
    ]
    return np.array(sorted(rows), int).reshape(-1, 2)
