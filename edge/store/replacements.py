"""The operator's record of which station was replaced, and when.

A change to it only puts work in the queue, so it returns at once.
"""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from edge.store import work_queue
from edge.store.baseline import monitored_days
from edge.store.store import Store
from survey.errors import GroundtoneError
from survey.site import Site
from survey.stations import Stations

End = Literal["source", "receiver"]
_FACT = "replacements"


@dataclass(frozen=True, order=True)
class Replacement:
    """New equipment at a station. `day` is the first that it recorded."""

    day: dt.date
    end: End
    station: str

    def __str__(self) -> str:
        return f"{self.end} {self.station} on {self.day}"

    def table(self, site: Site) -> Stations:
        return site.sources if self.end == "source" else site.receivers

    def row(self, site: Site) -> int:
        """The station's row, or −1 if it has since left its table."""
        return int(self.table(site).rows_of([self.station])[0])


def recorded(store: Store) -> list[Replacement]:
    """The replacements, oldest first."""
    rows = store.fact(_FACT) or []
    return [Replacement(dt.date.fromisoformat(day), end, station) for day, end, station in rows]


def record(
    store: Store, day: dt.date, sources: Sequence[str], receivers: Sequence[str], undo: bool = False
) -> list[dt.date]:
    """Add stations to the record, or take them out of it. Returns the days enqueued."""
    named = {Replacement(day, "source", station) for station in sources}
    named |= {Replacement(day, "receiver", station) for station in receivers}
    if not named:
        raise GroundtoneError("name a source or a receiver that was replaced")
    with store.transaction():
        before = set(recorded(store))
        for replacement in sorted(named):
            if undo and replacement not in before:
                raise GroundtoneError(f"no replacement of {replacement} is recorded")
            if not undo:
                _refuse_unknown(replacement, replacement.table(store.site).ids)
        after = before - named if undo else before | named
        store.set_fact(_FACT, [(str(r.day), r.end, r.station) for r in sorted(after)])
        queued = [later for later in monitored_days(store) if later >= day and after != before]
        work_queue.PUBLISH.enqueue(store, queued)
    return queued


def _refuse_unknown(replacement: Replacement, ids: Sequence[str]) -> None:
    if replacement.station not in ids:
        known = f"they run from {ids[0]} to {ids[-1]}" if ids else "this site has none"
        raise GroundtoneError(f"there is no {replacement.end} {replacement.station!r}; {known}")
