"""Telling events from the faint copies of them that taking out the tones leaves.

A fit of the lines takes in a little of any event, and subtracts that from every period of its
stretch. The copies have the event's moveout, and an array can hear them where a stretch is short.
"""

import math
from collections.abc import Sequence

import numpy as np

from edge.microseismic.locate import Location
from edge.microseismic.search import Search
from edge.separation.step import Leak

# The lines crowd into the band of the events, and a faint copy's size is hard to measure.
_MARGIN = 3
_SAME_PLACE_IN_NODES = np.array([2, 2, 5])


def without_copies(
    locations: Sequence[Location], leaks: Sequence[Leak], search: Search
) -> list[Location]:
    def is_copy(faint: Location, loud: Location, leak: Leak) -> bool:
        near = abs(faint.point - loud.point) <= _SAME_PLACE_IN_NODES * search.spacing_m
        least = math.log10(min(_MARGIN * leak.share, 0.5))
        return bool(near.all()) and faint.magnitude - loud.magnitude < least

    copies = set()
    for leak in leaks:
        # Arrivals are spread about their mean, so a stretch also holds part of its neighbours'.
        first_s, last_s = np.array([leak.start, leak.stop]) / search.band.rate_hz
        reach_s = search.longest_s / 2
        within = [e for e in locations if first_s - reach_s <= e.heard_s < last_s + reach_s]
        copies |= {faint for faint in within if any(is_copy(faint, loud, leak) for loud in within)}
    return [location for location in locations if location not in copies]
