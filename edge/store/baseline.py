"""Which days are the reference, and asking for published days to be made again.

These only put work in the queue, so they return at once. A running edge does the work.
"""

import datetime as dt

from edge.store import held_days, site_edits, work_queue
from edge.store.history import BASELINE_DAYS, FIRST_DAY, read_history, set_days
from edge.store.kinds import Kind
from edge.store.store import Store
from survey.errors import GroundtoneError


def monitored_days(store: Store) -> list[dt.date]:
    """The days with shots in use, from the baseline's first."""
    return list(read_history(store).shots)


def fix_baseline(store: Store, days: list[dt.date]) -> None:
    """Within a transaction, record a complete baseline, so that no earlier day can move it."""
    set_days(store, BASELINE_DAYS, days)
    if not store.fact(FIRST_DAY):
        history = read_history(store)
        # An earlier day that could not be used stays in view, and may yet be mended.
        store.set_fact(FIRST_DAY, str(min({*days, *history.held} - history.misdated)))


def refuse_misfit(store: Store) -> None:
    """Raise if the site folder does not fit the baseline."""
    if refusal := read_history(store).refusal:
        raise store.site.error(refusal)


def set_baseline(store: Store, first: dt.date) -> list[dt.date]:
    """Start the baseline on a day. Earlier days keep their values. Returns the days enqueued."""
    with store.transaction():
        if first not in store.days(Kind.SHOTS):
            raise GroundtoneError(f"there are no shots for {first}, so no baseline can start there")
        held_days.trust_dates(store, {first})
        store.set_fact(FIRST_DAY, str(first))
        set_days(store, BASELINE_DAYS, [])
        if first not in (history := read_history(store)).shots:
            cause = history.held.get(first, "it is excluded")
            raise GroundtoneError(f"no baseline can start on {first}: {cause}")
        days = list(held_days.announce(store).shots)
        work_queue.PUBLISH.enqueue(store, days)
    return days


def accept_edit(store: Store) -> list[dt.date]:
    """Take the site folder as a correction that holds for the stored shots too, and remap them."""
    with store.transaction():
        held = read_history(store).held
        found = site_edits.misfits(store).items()
        edits = {edit for part, own in found if part.day in held for edit in own}
        site_edits.accept(store, edits)
        refuse_misfit(store)
        if not any(edit.acceptable for edit in edits):
            raise GroundtoneError("there is no edit of the site folder to accept")
        days = list(held_days.announce(store).shots)
        work_queue.PUBLISH.enqueue(store, days)
    return days


def request_reprocess(store: Store, first: dt.date | None, last: dt.date | None) -> list[dt.date]:
    """Enqueue a range of days for publishing, and return them."""
    with store.transaction():
        refuse_misfit(store)
        held_days.forget_failures(store, first, last)
        days = [day for day in monitored_days(store) if (first or day) <= day <= (last or day)]
        if not days:
            raise GroundtoneError("there are no shots to reprocess in those days")
        work_queue.PUBLISH.enqueue(store, days)
    return days
