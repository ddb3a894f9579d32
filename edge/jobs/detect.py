"""Listening to one step, from the raw archive to the catalogue.

An event is heard for some time after its origin, and the next step may not be recorded yet. So a
step answers for origins that lie that much earlier than itself, and reads back far enough to hear
them. Neighbours overlap a little, and the catalogue joins what both report.
"""

import datetime as dt
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from edge.jobs.events.alarms import raise_event_alarms
from edge.jobs.events.reference_shot import calibration_for
from edge.science.microseismic.copies import without_copies
from edge.science.microseismic.locate import Location
from edge.science.microseismic.search import Search, plan_search, reservoir_top_m, why_no_events
from edge.science.microseismic.sta_lta import LONG, excerpts
from edge.science.microseismic.travel import medium_from, travel_times
from edge.science.microseismic.trigger import find_events
from edge.science.separation.echoes import latest_shots, open_echoes
from edge.science.separation.step import Measurement, separate_step
from edge.science.separation.window import Window
from edge.store import backlog, raw, work_queue
from edge.store.catalogue import Sighting, Zone, replace_sightings
from edge.store.event_waveforms import Cut, remove_cut, save_cut
from edge.store.listening_time import note_listening
from edge.store.store import Store
from survey.clock import SECOND, day_of, nanoseconds
from survey.site import Site

_OVERLAP_BINS = 8
# Cuts are kept for ever, and a busy site makes a great deal of noise.
_CUT_CHANNELS, _SURFACE_CUT_CHANNELS = 48, 6
_SURFACE_SHARE_OF_DEPTH = 0.1


@dataclass(frozen=True, eq=False)
class Hearing:
    """`reach_ns` is how far back the step read. `needs_shots` if better ones are to come."""

    start_ns: int
    measurements: list[Measurement]
    events: list[tuple[Sighting, Cut]]
    reach_ns: int
    needs_shots: bool
    recorded: list[raw.Span]
    clean_s: float


def listens_at(site: Site, start_ns: int) -> bool:
    settings = site.settings.microseismic
    if settings is None or why_no_events(site):
        return False
    return settings.start is None or day_of(start_ns) >= settings.start


def listen(store: Store, start_ns: int) -> Hearing:
    """Separate a step and find its events. Call it while writing, but outside a transaction."""
    site, tones, day = store.site, store.site.settings.tones, day_of(start_ns)
    calibration = calibration_for(store, start_ns)
    search = _search(site, calibration.scale if calibration else 1.0)
    bin_s = search.bin_s
    delay_s = search.longest_s + 2 * LONG * bin_s
    # Before its first origin a step must hear any event whose coda it could mistake for another.
    lead_s = 2 * delay_s + search.longest_s + (tones.period_s if len(site.sources) else 0)
    lead = round(lead_s * tones.sample_rate_hz)
    # Yesterday's shots, which the live site has too. Only its first day must wait for its own.
    shots = latest_shots(store, day - dt.timedelta(1)) or latest_shots(store, day)
    with open_echoes(store, shots, search.band.sections) as echoes:
        separated = separate_step(store, start_ns, lead, echoes)

    passive, overlap_s = separated.passive, _OVERLAP_BINS * bin_s
    first_s = lead / tones.sample_rate_hz - delay_s - overlap_s
    last_s = passive.samples.shape[1] / tones.sample_rate_hz - delay_s + overlap_s
    found = find_events(passive, search, calibration)
    events = [
        (_sighting(site, search, passive, location), _cut(site, search, passive, location))
        for location in without_copies(found, separated, tones.period_samples, search)
        if first_s <= location.origin_s < last_s
    ]
    awaited = any(earlier < day for earlier in work_queue.due_days(store, work_queue.Stage.SUM))
    needs_shots = bool(separated.measurements) and (shots is None or awaited)
    spans = raw.recorded_spans(store, start_ns, site.steps.end(start_ns))
    clean = sum(np.count_nonzero(np.isfinite(row[lead:])) for row in passive.samples)
    clean_s = clean / sum(map(bool, site.receivers.streams)) / tones.sample_rate_hz
    return Hearing(
        start_ns,
        separated.measurements,
        events,
        nanoseconds(lead_s),
        needs_shots,
        spans,
        clean_s,
    )


def record(store: Store, hearing: Hearing) -> None:
    """Within a transaction, put a step's events in the catalogue, and raise their alarms."""
    start_ns = hearing.start_ns
    numbers, lost = replace_sightings(store, start_ns, [heard for heard, _ in hearing.events])
    for number in lost:
        remove_cut(store, number, start_ns)
    for number, (_, cut) in zip(numbers, hearing.events, strict=True):
        save_cut(store, number, start_ns, cut)
    raise_event_alarms(store, numbers, hearing.recorded[-1][1] if hearing.recorded else start_ns)
    recorded_s = sum(last - first for first, last in hearing.recorded) / SECOND
    note_listening(store, start_ns, recorded_s, hearing.clean_s)
    backlog.done(store, start_ns)
    if hearing.needs_shots:
        backlog.owe(store, [start_ns], needs_shots=True)


@lru_cache(maxsize=1)
def _search(site: Site, scale: float) -> Search:
    assert site.velocity is not None
    return plan_search(site, medium_from(site.velocity).faster_by(scale))


def _zone(site: Site, search: Search, location: Location) -> Zone:
    """An event is above the reservoir only if it is so by two standard deviations."""
    depth_m, top_m = location.point[2], reservoir_top_m(site)
    if location.simultaneous or depth_m < _SURFACE_SHARE_OF_DEPTH * (top_m or search.bounds[2, 1]):
        return "surface"
    return "overburden" if depth_m + 2 * location.error_m[2] < top_m else "reservoir"


def _sighting(site: Site, search: Search, passive: Window, location: Location) -> Sighting:
    first_ns = passive.first * SECOND // search.band.rate_hz
    (x, y, depth), (x_error, y_error, depth_error) = location.point, location.error_m
    return Sighting(
        time_ns=first_ns + nanoseconds(location.origin_s),
        heard_ns=first_ns + nanoseconds(location.heard_s),
        x=float(x),
        y=float(y),
        depth=float(depth),
        x_error_m=float(x_error),
        y_error_m=float(y_error),
        depth_error_m=float(depth_error),
        magnitude=location.magnitude,
        zone=_zone(site, search, location),
        strength=location.strength,
        channels=len(location.rows),
        method=location.method,
    )


def _cut(site: Site, search: Search, passive: Window, location: Location) -> Cut:
    """From before the origin until the shear wave has passed, on channels at all distances."""
    rate_hz, margin = search.band.rate_hz, 2 * LONG * search.bin
    most = _SURFACE_CUT_CHANNELS if _zone(site, search, location) == "surface" else _CUT_CHANNELS
    rows = location.rows[:: -(-len(location.rows) // most)]
    longest_s = travel_times(search.medium, location.point, search.receivers[rows]).max()
    first = round(location.origin_s * rate_hz) - margin // 2
    count = round(2 * longest_s * rate_hz) + margin
    first_ns = (passive.first + first) * SECOND // rate_hz
    return Cut(
        streams=[site.receivers.streams[row] or "" for row in rows],
        start_ns=[first_ns + nanoseconds(lag_s) for lag_s in passive.lag_s[rows]],
        rate_hz=rate_hz,
        samples=excerpts(passive.samples, rows, np.full(len(rows), first), count),
    )
