"""Which days are the reference, and asking for published days to be made again.

These only put work in the queue, so they return at once. A running edge does the work.
"""

import datetime as dt

from edge.store import work_queue
from edge.store.kinds import Kind
from edge.store.store import Store
from survey.errors import GroundtoneError

_FIRST_DAY = "baseline from"


def monitored_days(store: Store) -> list[dt.date]:
    """The days with shots, from the baseline's first."""
    first = store.fact(_FIRST_DAY) or ""
    return [day for day in store.days(Kind.SHOTS) if str(day) >= first]


def set_baseline(store: Store, first: dt.date) -> list[dt.date]:
    """Start the baseline on a day. Earlier days keep their values. Returns the days enqueued."""
    with store.transaction():
        if first not in store.days(Kind.SHOTS):
            raise GroundtoneError(f"there are no shots for {first}, so no baseline can start there")
        store.set_fact(_FIRST_DAY, str(first))
        days = monitored_days(store)
        work_queue.PUBLISH.enqueue(store, days)
    return days


def request_reprocess(store: Store, first: dt.date | None, last: dt.date | None) -> list[dt.date]:
    """Enqueue a range of days for publishing, and return them."""
    with store.transaction():
        days = [day for day in monitored_days(store) if (first or day) <= day <= (last or day)]
        if not days:
            raise GroundtoneError("there are no shots to reprocess in those days")
        work_queue.PUBLISH.enqueue(store, days)
    return days
