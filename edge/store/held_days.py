"""Holding days aside, with an alarm, and taking them back. Their shots and raw data stay."""

import datetime as dt
from collections.abc import Iterable

from edge.store import alarms, site_edits, work_queue
from edge.store.alarm_kinds import AlarmKind
from edge.store.history import (
    EXCLUDED,
    FAILED,
    MISDATED,
    PASSED_OVER,
    WELL_DATED,
    History,
    days_in,
    failure_key,
    read_history,
    runs_of,
    set_days,
)
from edge.store.kinds import Kind
from edge.store.store import Store
from survey.clock import DAY, SECOND, midnight
from survey.errors import GroundtoneError

_ANNOUNCED = "held days"


def review(store: Store) -> History:
    """Bring the alarms up to date, and enqueue the days that are no longer held."""
    history = read_history(store)
    refused = alarms.is_active(store, AlarmKind.SITE_MISMATCH, "site")
    announced = history.refusal or set(history.held) == days_in(store, _ANNOUNCED)
    if announced and refused == bool(history.refusal):
        return history
    with store.transaction():
        return announce(store)


def announce(store: Store) -> History:
    """`review`, within a transaction."""
    history, before = read_history(store), days_in(store, _ANNOUNCED)
    # A site that only ingests files has no time but that of its shots.
    latest = max([*history.shots, *history.baseline], default=None)
    time_ns = store.fact("data time") or (midnight(latest) + DAY - SECOND if latest else None)
    alarms.state(store, AlarmKind.SITE_MISMATCH, "site", history.refusal, time_ns)
    if history.refusal:  # it is the folder that is at fault, and not each day
        return history
    for day in sorted(before.union(history.held)):
        complaint = f"{day} is held aside: {history.held[day]}" if day in history.held else None
        alarms.state(store, AlarmKind.DAY_HELD, str(day), complaint, time_ns)
    _enqueue_from(store, history, before.difference(history.held).intersection(history.shots))
    set_days(store, _ANNOUNCED, history.held)
    if history.baseline:
        set_days(store, MISDATED, history.misdated)
    return history


def hold_failed(store: Store, day: dt.date, cause: str) -> None:
    """Leave out a day that cannot be processed, so that later days can be."""
    with store.transaction():
        key = failure_key(store, read_history(store).shots.get(day, []))
        store.set_fact(
            FAILED, (store.fact(FAILED) or {}) | {str(day): {"key": key, "cause": cause}}
        )
        announce(store)


def forget_failures(store: Store, first: dt.date | None, last: dt.date | None) -> None:
    """Within a transaction, let the days of a range that failed be tried again."""
    failed = store.fact(FAILED) or {}
    span = str(first or dt.date.min), str(last or dt.date.max)
    store.set_fact(
        FAILED, {day: why for day, why in failed.items() if not span[0] <= day <= span[1]}
    )


def trust_dates(store: Store, days: set[dt.date]) -> None:
    """Within a transaction, take these days' dates as right, and those of their held neighbours."""
    runs = [run for run in runs_of(read_history(store).misdated) if run & days]
    set_days(store, WELL_DATED, days_in(store, WELL_DATED).union(*runs))


def exclude(store: Store, first: dt.date, last: dt.date | None = None) -> list[dt.date]:
    """Leave days out of the maps, and withdraw their own. Returns the days enqueued."""
    with store.transaction():
        before = read_history(store)
        if not (days := _within({*store.days(Kind.SHOTS), *before.held}, first, last)):
            raise GroundtoneError(f"there are no shots {_span(first, last)} to exclude")
        set_days(store, EXCLUDED, days_in(store, EXCLUDED) | days)
        # Those of an earlier baseline could not be made again.
        for day in days & {*before.shots, *before.held}:
            for product in store.products(Kind.ATTRIBUTES, day) + store.products(Kind.IMAGE, day):
                store.remove(product)
            work_queue.PUBLISH.done(store, day)
        return _enqueue_from(store, announce(store), days.intersection(before.shots), before)


def take_back(store: Store, first: dt.date, last: dt.date | None = None) -> list[dt.date]:
    """Use days that were excluded or held aside, if they can be. Returns the days enqueued."""
    with store.transaction():
        before, excluded = read_history(store), days_in(store, EXCLUDED)
        if not (days := _within({*excluded, *before.held}, first, last)):
            raise GroundtoneError(f"nothing {_span(first, last)} is excluded or held aside")
        trust_dates(store, days)
        found = site_edits.misfits(store).items()
        unfit = {part.sha256 for part, edits in found if edits and part.day in days}
        store.set_fact(PASSED_OVER, sorted(unfit.union(store.fact(PASSED_OVER) or ())))
        set_days(store, EXCLUDED, excluded - days)
        forget_failures(store, first, last or first)
        after = announce(store)
        return _enqueue_from(store, after, after.shots.keys() - before.shots.keys(), before)


def still_held(
    store: Store, first: dt.date | None = None, last: dt.date | None = None
) -> list[str]:
    """A line for each day that is held aside, or for those of a range."""
    history = read_history(store)
    days = _within(history.held, first, last) if first else history.held
    return [f"{day} is held aside: {history.held[day]}" for day in sorted(days)]


def _enqueue_from(
    store: Store, history: History, changed: set[dt.date], before: History | None = None
) -> list[dt.date]:
    """Enqueue the days that see a change: the later ones, or all if it is in the baseline."""
    if not changed:
        return []
    in_baseline = before and before.baseline and min(changed) <= before.baseline[-1]
    days = [day for day in history.shots if in_baseline or day >= min(changed)]
    work_queue.PUBLISH.enqueue(store, days)
    return days


def _within(days: Iterable[dt.date], first: dt.date, last: dt.date | None) -> set[dt.date]:
    return {day for day in days if first <= day <= (last or first)}


def _span(first: dt.date, last: dt.date | None) -> str:
    return f"from {first} to {last}" if last else f"of {first}"
