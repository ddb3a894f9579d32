"""Which stored shots the maps are made from, and why the others are held aside.

This only reads. `held_days.py` keeps the record that it reads, and raises the alarms.
"""

import datetime as dt
import hashlib
from collections.abc import Iterable
from dataclasses import dataclass

from edge.store import site_edits, work_queue
from edge.store.kinds import Kind
from edge.store.provenance import site_snapshot, software_version
from edge.store.site_edits import Misfit
from edge.store.store import Product, Store

FIRST_DAY, BASELINE_DAYS = "baseline from", "baseline days"
EXCLUDED, FAILED, PASSED_OVER = "excluded days", "failed days", "parts passed over"
MISDATED, WELL_DATED = "misdated days", "well dated days"
LONGEST_GAP = dt.timedelta(365)


@dataclass(frozen=True)
class History:
    """`shots` has the parts in use, by day from the baseline's first.

    `baseline` is empty until it has been mapped. `held` says why a day, or a part of it, is not in
    use; the `misdated` are among those. A `refusal` says why the site folder can make no maps.
    """

    shots: dict[dt.date, list[Product]]
    baseline: list[dt.date]
    held: dict[dt.date, str]
    misdated: set[dt.date]
    refusal: str | None


def read_history(store: Store) -> History:
    by_day: dict[dt.date, dict[Product, list[Misfit]]] = {}
    for part, edits in site_edits.misfits(store).items():
        by_day.setdefault(part.day, {})[part] = edits
    excluded, failed = days_in(store, EXCLUDED), store.fact(FAILED) or {}
    first, fixed = _fixed_baseline(store, by_day)
    baseline = [day for day in fixed if day in by_day and day not in excluded]
    misdated = _misdated(store, {*by_day, *work_queue.SUM.due(store)} - excluded, first)
    held = dict.fromkeys(misdated, "it is dated more than a year from the site's other days")
    shots, refusal, passed_over = {}, None, store.fact(PASSED_OVER) or []
    for day, parts in by_day.items():
        if day in excluded or day in misdated or day < (first or day):
            continue
        fitting = [part for part, edits in parts.items() if not edits]
        if edits := _unanswered(parts, passed_over):
            some = "some of its shots do" if fitting else "its shots do"
            held[day] = f"{some} not fit the site folder: {site_edits.in_words(edits)}"
            if not fitting and day in baseline:
                refusal = refusal or _refusal(edits)
        if (failure := failed.get(str(day))) and failure["key"] == failure_key(store, fitting):
            held[day] = f"it cannot be processed: {failure['cause']}"
        elif fitting:
            shots[day] = fitting
    return History(shots, baseline, dict(sorted(held.items())), misdated, refusal)


def failure_key(store: Store, parts: list[Product]) -> str:
    """A day that failed is tried again once its shots, the site or the software have changed."""
    inputs = [part.id for part in parts], site_snapshot(store.site)[0], software_version()
    return hashlib.sha256(repr(inputs).encode()).hexdigest()[:16]


def excluded_days(store: Store) -> list[dt.date]:
    return sorted(days_in(store, EXCLUDED))


def days_in(store: Store, fact: str) -> set[dt.date]:
    return set(map(dt.date.fromisoformat, store.fact(fact) or ()))


def set_days(store: Store, fact: str, days: Iterable[dt.date]) -> None:
    store.set_fact(fact, sorted(map(str, days)))


def runs_of(days: Iterable[dt.date]) -> list[set[dt.date]]:
    """The days in order, split wherever more than `LONGEST_GAP` lies between two."""
    runs: list[list[dt.date]] = []
    for day in sorted(days):
        if not runs or day - runs[-1][-1] > LONGEST_GAP:
            runs.append([])
        runs[-1].append(day)
    return list(map(set, runs))


def _unanswered(parts: dict[Product, list[Misfit]], passed_over: list[str]) -> list[Misfit]:
    """A day's misfits, unless a part that fits has come since, or an operator does without them."""
    for part, edits in reversed(parts.items()):
        if part.sha256 not in passed_over or all(parts.values()):
            return edits
    return []


def _fixed_baseline(store: Store, days: Iterable[dt.date]) -> tuple[dt.date | None, list[dt.date]]:
    """The day before which nothing is mapped, and the baseline's days."""
    first, fixed = store.fact(FIRST_DAY), days_in(store, BASELINE_DAYS)
    if store.fact(BASELINE_DAYS) is None and (maps := store.products(Kind.ATTRIBUTES)):
        # Earlier releases name their baseline only in the maps' provenance.
        inputs = store.provenance(max(maps, key=lambda product: product.id)).get("inputs")
        if span := (inputs or {}).get("baseline"):
            first, fixed = first or span[0], {day for day in days if span[0] <= str(day) <= span[1]}
    start = dt.date.fromisoformat(first) if first else None
    return start, sorted(day for day in fixed if day >= (start or day))


def _misdated(store: Store, days: set[dt.date], first: dt.date | None) -> set[dt.date]:
    """The days cut off from all that are trusted. Before there is a baseline, the most decide."""
    trusted = days_in(store, WELL_DATED)
    # A day stays misdated when the true days come within a year of it.
    known = (days_in(store, MISDATED) & days) - trusted
    if len(runs := runs_of(days - known)) < 2 and not first:
        return known
    trusted |= {first} if first else max(reversed(runs), key=len)
    trusted |= set(store.days(Kind.ATTRIBUTES))
    runs = runs_of((days - known) | trusted)
    return known.union(*(run for run in runs if not run & trusted))


def _refusal(edits: list[Misfit]) -> str:
    remedies = ["Put the edit back"]
    if all(edit.acceptable for edit in edits):
        remedies.append(
            "if it only corrects a mistake, run `groundtone baseline SITE --accept-edit`"
        )
    remedies.append(
        "or record a day with it, and start anew with `groundtone baseline SITE --from DAY`"
    )
    return (
        "the site folder does not fit the baseline's shots, so no maps are made: "
        f"{site_edits.in_words(edits)}. {'; '.join(remedies)}"
    )
