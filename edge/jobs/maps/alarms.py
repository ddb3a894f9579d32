"""The alarms that a published day raises and clears, dated by that day."""

import datetime as dt
from collections.abc import Iterator

import numpy as np

from edge.jobs.maps.stage_cache import StageCache
from edge.science.attributes import overburden
from edge.science.attributes.maps import DayAttributes
from edge.science.conditioning.quality import Verdict
from edge.store import alarms, attributes
from edge.store.alarm_kinds import AlarmKind
from edge.store.kinds import Kind
from survey.arrays import Integers
from survey.clock import DAY, SECOND, midnight

_JUDGED = "map alarms judged to"
_BAD_SHOT_SHARE, _UNSEEN_SHARE = 0.05, 0.1
# The ends of a line, with their low fold, are untrusted in any ordinary winter.
_UNTRUSTED_SHARE = 1 / 3
# An alarm clears at this share of what raises it, so that it does not come and go.
_CLEARS_AT = 0.5
_PATCH_WAVELENGTHS = 2

# An alarm, its subject, and the complaint that raises it, or None to clear it.
Finding = tuple[AlarmKind, str, str | None]


def report(cache: StageCache, today: DayAttributes, verdicts: Integers) -> None:
    """Raise or clear them, in the day's transaction. Mapping the past again raises nothing."""
    store, day = cache.store, today.day
    if day != cache.days[-1] and str(day) <= (store.fact(_JUDGED) or ""):
        return
    store.set_fact(_JUDGED, str(day))
    alarms.clear_orphans(store)
    recent = [other for other in cache.days if other <= day][-overburden.DAYS_JUDGED :]
    stored = filter(None, (store.find(Kind.ATTRIBUTES, other) for other in recent))
    week = [other for other in map(attributes.recent_attributes, stored) if other.is_like(today)]
    findings = [*_overburden_change(cache, week), *_untrusted(week)]
    if day == cache.days[-1]:
        findings += _bad_shots(cache, day, verdicts)
    for kind, subject, complaint in findings:
        alarms.state(store, kind, subject, complaint, midnight(day) + DAY - SECOND)


def _overburden_change(cache: StageCache, days: list[DayAttributes]) -> Iterator[Finding]:
    """Look for a lasting patch. Too few days, or a blank map, say nothing either way."""
    kind = AlarmKind.OVERBURDEN_CHANGE
    share = _CLEARS_AT if alarms.is_active(cache.store, kind, "maps") else 1
    width_m = share * _PATCH_WAVELENGTHS * cache.layout.wavelength_m
    if patch := overburden.lasting_patch(days, share * overburden.LEAST_SHIFT_MS, width_m):
        text = (
            f"the ground above the reservoir has changed under {patch.bins} bins: "
            f"{1e3 * patch.shift_ms:+.0f} µs at x {patch.xy[0]:.0f}, y {patch.xy[1]:.0f}"
        )
        yield kind, "maps", text
    elif len(days) == overburden.DAYS_JUDGED and all(map(_is_clear, days)):
        yield kind, "maps", None


def _is_clear(day: DayAttributes) -> bool:
    """Whether a patch could have been seen on it."""
    unseen = np.isnan(day.columns["overburden_shift_ms"]) | (day.columns["untrusted"] == 1)
    return bool(unseen.mean() < _UNSEEN_SHARE)


def _untrusted(days: list[DayAttributes]) -> Iterator[Finding]:
    """Warn of untrusted bins, from one bad day and for a week, so a wet spell is one alarm.

    A blank map has no untrusted bins, but clears nothing.
    """
    shares = [float(day.columns["untrusted"].mean()) for day in days]
    text = (
        f"{shares[-1]:.0%} of the bins of {days[-1].day} cannot be trusted: "
        "the near surface has changed more than can be taken out, or the day is very noisy"
    )
    seen = all(np.isfinite(day.columns["time_shift_ms"]).any() for day in days)
    trusted = seen and max(shares) < _CLEARS_AT * _UNTRUSTED_SHARE
    if (active := shares[-1] > _UNTRUSTED_SHARE) or trusted:
        yield AlarmKind.MAPS_UNTRUSTED, "maps", text if active else None


def _bad_shots(cache: StageCache, day: dt.date, by_source: Integers) -> Iterator[Finding]:
    spread = cache.layout.spread
    expected = cache.calibration.equipment.alive & spread.in_range
    for source, verdicts, counted in zip(spread.sources.ids, by_source, expected, strict=True):
        counts = np.bincount(verdicts[counted], minlength=len(Verdict))
        faults = ", ".join(f"{counts[v]} {v.name.lower()}" for v in Verdict if v and counts[v])
        text = f"of {counts.sum()} traces from {source} on {day}: {faults}"
        active = bool(counts[1:].sum() > _BAD_SHOT_SHARE * counts.sum())
        yield AlarmKind.BAD_TRACES, source, text if active else None
