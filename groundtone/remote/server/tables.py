"""The small files that a pull brings: the stations, and each day's events and health."""

import datetime as dt
import json
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from edge.store.arrays import load_arrays
from edge.store.catalogue import Event, list_events
from edge.store.shots import KIND as SHOTS
from edge.store.store import Store
from groundtone.exports.events import write_events_csv
from groundtone.remote.answers import Alarm
from groundtone.remote.server.alarms import alarms_after
from survey.clock import DAY, SECOND, day_of, iso, midnight
from survey.formats.tables import write_table
from survey.site import Site
from survey.stations import Stations

_HOUR = 3600 * SECOND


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
    pairs: set[tuple[str, str]] = set()
    for product in store.products(SHOTS, day):
        part = load_arrays(product, "source_ids", "source", "receiver_ids", "receiver")
        sources, receivers = (
            part[f"{end}_ids"][part[end]].tolist() for end in ("source", "receiver")
        )
        pairs.update(zip(sources, receivers, strict=True))
    ends = (("source", store.site.sources), ("receiver", store.site.receivers))
    rows: list[tuple[object, ...]] = []
    for place, (kind, stations) in enumerate(ends):
        traces = Counter(pair[place] for pair in pairs)
        rows += [(kind, name, traces[name]) for name in stations.ids]
    write_table(path, ("kind", "id", "traces"), rows)


def events_by_day(store: Store) -> dict[str, list[Event]]:
    """A day that was listened to and was quiet has a file too, so that withdrawn events go."""
    listened = store.days("raw") if store.site.settings.microseismic else []
    days: dict[str, list[Event]] = {str(day): [] for day in listened}
    for event in list_events(store):
        days.setdefault(str(day_of(event.time_ns)), []).append(event)
    return days


def write_events(store: Store, day: dt.date, path: Path) -> None:
    write_events_csv(path, list_events(store, midnight(day), midnight(day) + DAY))


def climate_days(store: Store) -> dict[str, object]:
    query = "SELECT time_ns / ? AS number, count(*) FROM climate GROUP BY number"
    return {str(day_of(number * DAY)): rows for number, rows in store.db.execute(query, (DAY,))}


def write_climate(store: Store, day: dt.date, path: Path) -> None:
    query = """SELECT time_ns / :hour * :hour AS start_ns, bungalow, round(avg(temperature_c), 2),
                      round(min(temperature_c), 2), round(max(temperature_c), 2),
                      round(avg(humidity_pct), 1)
               FROM climate WHERE time_ns >= :first AND time_ns < :first + 24 * :hour
               GROUP BY start_ns, bungalow"""
    rows = store.db.execute(query, {"hour": _HOUR, "first": midnight(day)})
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
