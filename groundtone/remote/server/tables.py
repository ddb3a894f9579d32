"""The small files that a pull brings: the stations, and each day's events and health."""

import datetime as dt
import json
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from edge.api import Event, Kind, Store, list_events, logbook, trace_counts
from groundtone.exports.events import write_events_csv
from groundtone.remote.answers import Alarm
from groundtone.remote.server.alarms import alarms_after
from survey.clock import DAY, day_of, iso, midnight
from survey.formats.tables import write_table
from survey.site import Site
from survey.stations import Stations


def site_json(site: Site) -> str:
    about = {
        "name": site.settings.name,
        "crs": site.settings.crs,
        "sources": list(station_rows(site.sources)),
        "receivers": list(station_rows(site.receivers)),
    }
    return json.dumps(about)


def station_rows(stations: Stations) -> Iterator[dict[str, object]]:
    columns = (stations.ids, stations.xy.tolist(), stations.depth.tolist(), stations.streams)
    for name, (x, y), depth, stream in zip(*columns, strict=True):
        yield {"id": name, "x": x, "y": y, "depth": depth, "stream": stream}


def write_site(store: Store, day: dt.date, path: Path) -> None:
    path.write_text(site_json(store.site))


def write_stations(store: Store, day: dt.date, path: Path) -> None:
    """How many of the day's traces each source and receiver took part in."""
    pairs = trace_counts(store, day)
    ends = (("source", store.site.sources), ("receiver", store.site.receivers))
    rows: list[tuple[object, ...]] = []
    for place, (kind, stations) in enumerate(ends):
        traces = Counter(pair[place] for pair in pairs)
        rows += [(kind, name, traces[name]) for name in stations.ids]
    write_table(path, ("kind", "id", "traces"), rows)


def events_by_day(store: Store) -> dict[str, list[Event]]:
    """A day that was listened to and was quiet has a file too, so that withdrawn events go."""
    listened = store.days(Kind.RAW) if store.site.settings.microseismic else []
    days: dict[str, list[Event]] = {str(day): [] for day in listened}
    for event in list_events(store):
        days.setdefault(str(day_of(event.time_ns)), []).append(event)
    return days


def write_events(store: Store, day: dt.date, path: Path) -> None:
    write_events_csv(path, list_events(store, midnight(day), midnight(day) + DAY))


def climate_days(store: Store) -> dict[str, object]:
    return {str(day): count for day, count in logbook.climate_counts(store).items()}


def write_climate(store: Store, day: dt.date, path: Path) -> None:
    rows = logbook.hourly_climate(store, day)
    header = ("hour", "bungalow", "mean_c", "min_c", "max_c", "humidity_pct")
    write_table(path, header, ((iso(start_ns), *rest) for start_ns, *rest in rows))


def alarms_by_day(store: Store) -> dict[str, list[Alarm]]:
    days: dict[str, list[Alarm]] = {}
    for alarm in alarms_after(store):
        days.setdefault(alarm["raised"].partition("T")[0], []).append(alarm)
    return days


def write_alarms(store: Store, day: dt.date, path: Path) -> None:
    rows = (list(alarm.values()) for alarm in alarms_by_day(store).get(str(day), []))
    write_table(path, list(Alarm.__annotations__), rows)
