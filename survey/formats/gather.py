"""Traces with their positions, as any seismic file format gives them."""

import datetime as dt
from dataclasses import dataclass

from survey.arrays import Floats


@dataclass(frozen=True, eq=False)
class Gather:
    """Samples are (trace, time) from time zero; a dead trace is NaN. Positions are x, y, depth."""

    samples: Floats
    interval_s: float
    source: Floats
    receiver: Floats
    day: dt.date | None
