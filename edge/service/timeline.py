"""What time it is, by the data alone, when streams may die, lag, or keep a wrong clock.

No single time is trusted. A step or day is over when no live stream is still inside it. A stream
is live until the others have delivered a grace period's worth of samples without it, which is a
count of samples and so is blind to jumps of any clock.
"""

import datetime as dt
import statistics
from bisect import bisect_left
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from edge.jobs.ingest.records import Run
from survey.clock import DAY, midnight, nanoseconds
from survey.site import Site


@dataclass(frozen=True)
class Front:
    """The time that each live stream has reached, in ascending order."""

    reached_ns: Sequence[int]
    grace_ns: int
    awaits_streams: bool = False

    @property
    def now_ns(self) -> int:
        return statistics.median_low(self.reached_ns or [0])

    @property
    def present_ns(self) -> Sequence[int]:
        """The times of the streams that agree with the median."""
        return self._between(self.now_ns - self.grace_ns, self.now_ns + self.grace_ns + 1)

    def has_left(self, start_ns: int, end_ns: int) -> bool:
        """Whether a step is complete, or out of grace, or lies where no stream now is."""
        if self.reached_ns and self.reached_ns[0] >= end_ns and not self.awaits_streams:
            return True
        return not self._between(start_ns - self.grace_ns, end_ns + self.grace_ns)

    def has_closed(self, day: dt.date) -> bool:
        first_ns, last_ns = midnight(day), midnight(day) + DAY + self.grace_ns
        passed = bool(self.reached_ns) and self.reached_ns[-1] >= last_ns
        return passed and not self._between(first_ns, last_ns)

    def _between(self, first_ns: int, last_ns: int) -> Sequence[int]:
        reached = self.reached_ns
        return reached[bisect_left(reached, first_ns) : bisect_left(reached, last_ns)]


class Timeline:
    """Follows the streams. `places` has each one's time, and the total delivered when it came."""

    def __init__(self, site: Site, places: Mapping[str, Sequence[int]]) -> None:
        self._streams = site.streams
        self._grace_ns = nanoseconds(site.settings.bus.grace_s)
        self.places = {s: (places[s][0], places[s][1]) for s in site.streams if s in places}
        self._delivered_ns = max((mark_ns for _, mark_ns in self.places.values()), default=0)

    def hear(self, runs: Iterable[Run]) -> None:
        for stream, start_ns, end_ns in runs:
            reached_ns, mark_ns = self.places.get(stream, (0, 0))
            if end_ns != reached_ns:  # a stopped clock is no sign of life
                self._delivered_ns = max(self._delivered_ns, mark_ns + end_ns - start_ns)
                self.places[stream] = (end_ns, self._delivered_ns)

    def front(self) -> Front:
        awaits = len(self.places) < len(self._streams) and self._delivered_ns < self._grace_ns
        return Front(sorted(self._live().values()), self._grace_ns, awaits)

    def absent(self) -> list[str]:
        """The streams that are dead, or disagree about the time."""
        live, present = self._live(), set(self.front().present_ns)
        return [stream for stream in self._streams if live.get(stream) not in present]

    def _live(self) -> dict[str, int]:
        since_ns = self._delivered_ns - self._grace_ns
        return {s: reached for s, (reached, mark_ns) in self.places.items() if mark_ns >= since_ns}
