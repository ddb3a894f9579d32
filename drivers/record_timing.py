"""When a digitiser's record was taken, and how far its clock may be trusted."""

import json
from dataclasses import dataclass

import pymseed

_TIME_QUESTIONABLE = 0x02
_LOWEST_QUALITY_PCT = 50


@dataclass(frozen=True)
class Timing:
    """The times of a record's first and last samples, and whether its clock is in doubt."""

    first_ns: int
    last_ns: int
    doubtful: bool


def timing_of(record: bytes) -> Timing | None:
    """Read a record's header. None if it holds no samples, or is corrupt: the edge counts those."""
    try:
        parsed = pymseed.MS3Record.parse(record)
        if parsed.samprate <= 0:
            return None
        # libmseed presents blockette 1001 as the version 3 header that replaced it.
        quality_pct = (
            json.loads(parsed.extra or "{}").get("FDSN", {}).get("Time", {}).get("Quality")
        )
        poor = quality_pct is not None and quality_pct < _LOWEST_QUALITY_PCT
        doubtful = bool(parsed.flags & _TIME_QUESTIONABLE) or poor
        return Timing(int(parsed.starttime), int(parsed.endtime), doubtful)
    except (pymseed.PymseedError, ValueError, AttributeError, TypeError):
        return None
