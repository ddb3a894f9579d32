"""The event catalogue, as CSV or QuakeML 1.2, and its waveforms as miniSEED."""

import datetime as dt
import math
from collections.abc import Iterable
from pathlib import Path
from urllib.parse import quote
from xml.etree import ElementTree

import numpy as np

from edge.api import Event, Store, list_events, load_waveforms, runs_of, why_no_events
from groundtone.exports.request import Request
from groundtone.wording import count
from survey.clock import DAY, SECOND, iso, midnight
from survey.formats import mseed
from survey.formats.tables import write_table
from survey.site import Site

COLUMNS = (
    *("time", "x", "y", "depth", "id", "class", "magnitude"),
    *("x_error_m", "y_error_m", "depth_error_m", "strength", "channels", "method"),
    *("verdict", "judged_by", "judged_at"),
)
_STATUS = {None: "preliminary", "accepted": "confirmed", "rejected": "rejected"}
_RECORD_BYTES = 1024
_METRES_A_DEGREE = 111_195


def write_csv(request: Request, path: Path) -> str:
    events = requested_events(request.store, request.day)
    write_events_csv(path, events)
    return count(len(events), "event")


def write_events_csv(path: Path, events: Iterable[Event]) -> None:
    write_table(path, COLUMNS, map(_row, events))


def write_quakeml(request: Request, path: Path) -> str:
    site, events = request.store.site, requested_events(request.store, request.day)
    prefix = f"smi:local/groundtone/{quote(site.settings.name, safe='').replace('%', '~')}"
    namespaces = {
        "xmlns:q": "http://quakeml.org/xmlns/quakeml/1.2",
        "xmlns": "http://quakeml.org/xmlns/bed/1.2",
    }
    root = ElementTree.Element("q:quakeml", namespaces)
    catalogue = ElementTree.SubElement(root, "eventParameters", publicID=prefix)
    for event, place in zip(events, _geographic(site, events), strict=True):
        _add_event(catalogue, f"{prefix}/event/{event.id}", event, *place)
    ElementTree.indent(root)
    ElementTree.ElementTree(root).write(path, "utf-8", xml_declaration=True)
    return count(len(events), "event")


def write_waveforms(request: Request, path: Path) -> str:
    events = requested_events(request.store, request.day)
    with path.open("wb") as file:
        for event in request.track(events, "Writing waveforms"):
            cut = load_waveforms(request.store, event)
            for stream, first_ns, samples in zip(
                cut.streams, cut.start_ns, cut.samples, strict=True
            ):
                for run in runs_of(np.isfinite(samples)):
                    start_ns = first_ns + run.start * SECOND // cut.rate_hz
                    segment = mseed.Segment(stream, start_ns, cut.rate_hz, samples[run])
                    file.writelines(mseed.encode(segment, _RECORD_BYTES))
    return f"the waveforms of {count(len(events), 'event')}"


def events_on(store: Store, day: dt.date) -> list[Event]:
    return list_events(store, midnight(day), midnight(day) + DAY)


def requested_events(store: Store, day: dt.date | None, latest: int | None = None) -> list[Event]:
    """A day's events, or else the `latest` of all. None must mean a quiet site, not a deaf one."""
    events = events_on(store, day) if day else list_events(store, latest=latest)
    if not events and (reason := why_no_events(store.site)):
        raise store.site.error(f"nothing listens for events: {reason}")
    return events


def _row(event: Event) -> list[object]:
    place = (event.x, event.y, event.depth)
    errors = (event.x_error_m, event.y_error_m, event.depth_error_m)
    return [
        iso(event.time_ns),
        *(round(metres, 1) for metres in place),
        *(event.id, event.zone, round(event.magnitude, 2)),
        *(round(metres, 1) for metres in errors),
        *(round(event.strength, 1), event.channels, event.method, event.verdict, event.judged_by),
        None if event.judged_ns is None else iso(event.judged_ns),
    ]


def _geographic(site: Site, events: list[Event]) -> list[tuple[float, float]]:
    """Longitudes and latitudes on WGS 84."""
    import pyproj

    name = site.settings.crs
    if name is None:
        raise site.error(
            'QuakeML needs latitudes and longitudes: set crs, such as crs = "EPSG:28992", '
            "or export to .csv"
        )
    try:
        crs = pyproj.CRS(name)
        if not crs.is_projected or crs.axis_info[0].unit_name != "metre":
            raise site.error(f"crs {name!r} is not projected in metres, as x and y are")
        transformer = pyproj.Transformer.from_crs(crs, "EPSG:4326", always_xy=True)
        return [transformer.transform(event.x, event.y, errcheck=True) for event in events]
    except pyproj.exceptions.ProjError as error:
        raise site.error(f"crs {name!r} cannot be used: {error}") from None


def _add_event(
    catalogue: ElementTree.Element, name: str, event: Event, longitude: float, latitude: float
) -> None:
    kind = "other event" if event.zone == "surface" else "induced or triggered event"
    element = ElementTree.SubElement(catalogue, "event", publicID=name)
    _fill(
        element,
        preferredOriginID=f"{name}/origin",
        preferredMagnitudeID=f"{name}/magnitude",
        type="not existing" if event.verdict == "rejected" else kind,
        description={"text": event.zone},
    )
    east_m = _METRES_A_DEGREE * math.cos(math.radians(latitude))
    _fill(
        ElementTree.SubElement(element, "origin", publicID=f"{name}/origin"),
        time={"value": iso(event.time_ns)},
        longitude={"value": longitude, "uncertainty": event.x_error_m / east_m},
        latitude={"value": latitude, "uncertainty": event.y_error_m / _METRES_A_DEGREE},
        depth={"value": event.depth, "uncertainty": event.depth_error_m},
        comment={"text": "Depth is below the ground surface, not sea level."},
        quality={"usedPhaseCount": event.channels},
        evaluationMode="automatic",
        evaluationStatus=_STATUS[event.verdict],
    )
    _fill(
        ElementTree.SubElement(element, "magnitude", publicID=f"{name}/magnitude"),
        mag={"value": round(event.magnitude, 2)},
        type="Mrel",
        originID=f"{name}/origin",
    )


def _fill(parent: ElementTree.Element, **children: object) -> None:
    for tag, content in children.items():
        child = ElementTree.SubElement(parent, tag)
        if isinstance(content, dict):
            _fill(child, **content)
        else:
            child.text = str(content)


WRITERS = {
    ".csv": write_csv,
    ".xml": write_quakeml,
    ".quakeml": write_quakeml,
    ".mseed": write_waveforms,
}
