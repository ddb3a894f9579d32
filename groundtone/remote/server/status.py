"""How the site is, in one small answer."""

import datetime as dt
import shutil

import numpy as np

from bus.orders import read_orders
from edge.api import Kind, Store, load_attributes, logbook, work_queue
from groundtone.remote.answers import Alarm, Bungalow, Change, Status
from groundtone.remote.server.access import User
from groundtone.remote.server.alarms import open_alarms
from groundtone.remote.server.liveness import is_running
from groundtone.remote.server.webhook import delivery_trouble
from groundtone.wording import count, span
from survey.clock import SECOND, day_of, iso
from survey.errors import InputError
from survey.site import Site

# The edge stores about once a step, so its data is always a little behind.
_LATE_STEPS = 3
# Yesterday's maps are still being made in the first hours of a day.
_LATE_DAYS = 2


def site_status(store: Store, user: User, now_ns: int) -> Status:
    site, orders = store.site, read_orders(store.site)
    marker, maps = site.store / "instruments", store.days(Kind.ATTRIBUTES)
    step = logbook.last_step_log(store)
    data_ns, unsettled = store.fact("data time"), open_alarms(store)
    services = {name: is_running(site, name) for name in ("controller", "edge")}
    data_age_s = (now_ns - (data_ns or now_ns)) / SECOND
    critical, warnings = _concerns(site, services, unsettled, data_age_s)
    if maps and data_ns and (behind := (day_of(data_ns) - maps[-1]).days) > _LATE_DAYS:
        warnings.append(f"the newest maps are {behind} days behind the data")
    try:
        change = _change_on(store, maps[-1]) if maps else None
    except InputError:
        change = None
        warnings.append("the newest maps cannot be read")
    sounding = step and services["controller"] and now_ns - step.start_ns < _late_s(site) * SECOND
    return Status(
        site=site.settings.name,
        time=iso(now_ns),
        user=user.name,
        role=user.role,
        health="critical" if critical else "warning" if warnings else "ok",
        concerns=critical + warnings,
        simulated=marker.exists() and marker.read_text().strip() == "simulated",
        services=services,
        paused=orders.paused,
        level_v=orders.level_v or site.settings.drive.level_v,
        max_level_v=site.settings.drive.max_v,
        sources=len(site.sources),
        disabled_sources=sorted(orders.disabled_sources),
        last_step=iso(step.start_ns) if step else None,
        playing_sources=[tone.source for tone in step.tones] if step and sounding else [],
        data_time=iso(data_ns) if data_ns else None,
        last_maps=str(maps[-1]) if maps else None,
        change=change,
        days_due=len(work_queue.PUBLISH.due(store)),
        free_bytes=shutil.disk_usage(site.store).free,
        bungalows=_bungalows(store),
        alarms=unsettled,
    )


def _concerns(
    site: Site, services: dict[str, bool], unsettled: list[Alarm], data_age_s: float
) -> tuple[list[str], list[str]]:
    """What is critical, and what deserves a look. A site that only ingests runs no services."""
    critical, warnings = [], []
    if site.settings.instruments:
        critical += [f"the {name} is not running" for name, alive in services.items() if not alive]
        if not critical and data_age_s > _late_s(site):
            warnings.append(f"the newest data is {span(data_age_s)} old")
    active = [alarm["severity"] for alarm in unsettled if not alarm["cleared"]]
    if number := active.count("critical"):
        critical.append(count(number, "critical alarm"))
    if number := active.count("warning"):
        warnings.append(count(number, "warning"))
    if number := len(unsettled) - len(active):
        warnings.append(f"{count(number, 'past alarm')} to acknowledge")
    if trouble := delivery_trouble(site):
        warnings.append(f"the webhook is failing: {trouble}")
    return critical, warnings


def _late_s(site: Site) -> float:
    return _LATE_STEPS * site.settings.tones.dwell_s + site.settings.bus.grace_s


def _bungalows(store: Store) -> list[Bungalow]:
    return [
        Bungalow(name=name, time=iso(ns), temperature_c=round(c, 2), humidity_pct=round(pct, 2))
        for name, ns, c, pct in logbook.latest_climate(store)
    ]


def _change_on(store: Store, day: dt.date) -> Change | None:
    """Summarise a day's trusted, significant time shifts. Unreadable maps raise `InputError`."""
    if (product := store.find(Kind.ATTRIBUTES, day)) is None:
        return None
    maps = load_attributes(product)
    shifts_ms = maps.columns["time_shift_ms"]
    believed = (maps.columns["significant"] == 1) & (maps.columns.get("untrusted", 0) == 0)
    changed = np.flatnonzero(believed & np.isfinite(shifts_ms))
    if not len(changed):
        return None
    largest = changed[abs(shifts_ms[changed]).argmax()]
    x, y = maps.grid.centres()[maps.bins[largest]].tolist()
    return Change(
        changed_bins=len(changed),
        bins=len(maps.bins),
        time_shift_ms=round(float(shifts_ms[largest]), 4),
        x=round(x, 2),
        y=round(y, 2),
    )
