"""The alarms that a published day raises and clears, dated by that day."""

import datetime as dt
from collections.abc import Iterator

import numpy as np

from bus.messages import Condition
from edge.attributes import archive, overburden
from edge.attributes.archive import DayAttributes
from edge.conditioning.quality import Verdict
from edge.daily.workbench import Workbench
from edge.store import alarms
from edge.store.store import Store
from survey.arrays import Integers
from survey.clock import DAY, midnight

_JUDGED = "map alarms judged to"
_BAD_SHOT_SHARE, _UNTRUSTED_SHARE = 0.05, 0.1
# An alarm clears at this share of what raises it, so that it does not come and go.
_CLEARS_AT = 0.5
_PATCH_WAVELENGTHS = 2


def report(bench: Workbench, today: DayAttributes, verdicts: Integers) -> None:
    """Within the transaction that published the day. Mapping the past again raises nothing."""
    store, day = bench.store, today.day
    if day != bench.days[-1] and str(day) <= (store.fact(_JUDGED) or ""):
        return
    store.set_fact(_JUDGED, str(day))
    conditions = [*_overburden_change(bench, today), _untrusted(store, today)]
    if day == bench.days[-1]:
        conditions += _bad_shots(bench, day, verdicts)
    for condition in conditions:
        alarms.report(store, condition)


def _overburden_change(bench: Workbench, today: DayAttributes) -> Iterator[Condition]:
    """Too few days, or a blank map, say nothing either way."""
    store, code = bench.store, "overburden_change"
    recent = [day for day in bench.days if day <= today.day][-overburden.DAYS_JUDGED :]
    stored = (store.find(archive.KIND, day) for day in recent)
    days = [d for d in map(archive.recent_attributes, filter(None, stored)) if d.is_like(today)]
    share = _CLEARS_AT if alarms.is_active(store, code, "maps") else 1
    width_m = share * _PATCH_WAVELENGTHS * bench.layout.wavelength_m
    if patch := overburden.lasting_patch(days, share * overburden.LEAST_SHIFT_MS, width_m):
        text = (
            f"the ground above the reservoir has changed under {patch.bins} bins: "
            f"{1e3 * patch.shift_ms:+.0f} µs at x {patch.xy[0]:.0f}, y {patch.xy[1]:.0f}"
        )
        yield _condition(today.day, code, "maps", True, text).model_copy(
            update={"severity": "critical"}
        )
    elif len(days) == overburden.DAYS_JUDGED and all(map(_is_clear, days)):
        yield _condition(today.day, code, "maps", False, "")


def _is_clear(day: DayAttributes) -> bool:
    """Whether a patch could have been seen on it."""
    unseen = np.isnan(day.columns["overburden_shift_ms"]) | (day.columns["untrusted"] == 1)
    return bool(unseen.mean() < _UNTRUSTED_SHARE)


def _untrusted(store: Store, today: DayAttributes) -> Condition:
    code, share = "maps_untrusted", float(today.columns["untrusted"].mean())
    limit = _UNTRUSTED_SHARE * (_CLEARS_AT if alarms.is_active(store, code, "maps") else 1)
    text = (
        f"{share:.0%} of the bins of {today.day} cannot be trusted: "
        "the near surface has changed more than can be taken out, or the day is very noisy"
    )
    return _condition(today.day, code, "maps", share > limit, text)


def _bad_shots(bench: Workbench, day: dt.date, by_source: Integers) -> Iterator[Condition]:
    spread = bench.layout.spread
    expected = bench.calibration.equipment.alive & spread.in_range
    for source, verdicts, counted in zip(spread.sources.ids, by_source, expected, strict=True):
        counts = np.bincount(verdicts[counted], minlength=len(Verdict))
        faults = ", ".join(f"{counts[v]} {v.name.lower()}" for v in Verdict if v and counts[v])
        text = f"of {counts.sum()} traces from {source} on {day}: {faults}"
        active = bool(counts[1:].sum() > _BAD_SHOT_SHARE * counts.sum())
        yield _condition(day, "bad_traces", source, active, text)


def _condition(day: dt.date, code: str, subject: str, active: bool, text: str) -> Condition:
    last_second_ns = midnight(day) + DAY - 10**9
    return Condition(time_ns=last_second_ns, code=code, subject=subject, active=active, text=text)
