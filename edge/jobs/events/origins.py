"""What the catalogue keeps of a located event: its origin, its zone and its waveforms."""

import numpy as np

from edge.jobs.events.search_plan import reservoir_top_m
from edge.science.microseismic.locate import Location
from edge.science.microseismic.search import Search
from edge.science.microseismic.sta_lta import LONG
from edge.science.microseismic.stacks import excerpts
from edge.science.microseismic.travel import travel_times
from edge.science.separation.window import Window
from edge.store.catalogue import Origin, Zone
from edge.store.event_waveforms import EventWaveforms
from survey.clock import SECOND, nanoseconds
from survey.site import Site

# Cuts are kept for ever, and a busy site makes a great deal of noise.
_CUT_CHANNELS, _SURFACE_CUT_CHANNELS = 48, 6
_SURFACE_SHARE_OF_DEPTH = 0.1


def _zone(site: Site, search: Search, location: Location) -> Zone:
    """Classify an event by depth. It is above the reservoir only by two standard deviations."""
    depth_m, top_m = location.point[2], reservoir_top_m(site)
    if location.simultaneous or depth_m < _SURFACE_SHARE_OF_DEPTH * (top_m or search.bounds[2, 1]):
        return "surface"
    return "overburden" if depth_m + 2 * location.error_m[2] < top_m else "reservoir"


def origin_of(site: Site, search: Search, passive: Window, location: Location) -> Origin:
    first_ns = passive.first * SECOND // search.band.rate_hz
    (x, y, depth), (x_error, y_error, depth_error) = location.point, location.error_m
    return Origin(
        time_ns=first_ns + nanoseconds(location.origin_s),
        heard_ns=first_ns + nanoseconds(location.arrival_s),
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


def waveforms_of(site: Site, search: Search, passive: Window, location: Location) -> EventWaveforms:
    """Cut channels at all distances, from before the origin until the shear wave has passed."""
    rate_hz, margin = search.band.rate_hz, 2 * LONG * search.bin
    most = _SURFACE_CUT_CHANNELS if _zone(site, search, location) == "surface" else _CUT_CHANNELS
    rows = location.rows[:: -(-len(location.rows) // most)]
    longest_s = travel_times(search.medium, location.point, search.receivers[rows]).max()
    first = round(location.origin_s * rate_hz) - margin // 2
    count = round(2 * longest_s * rate_hz) + margin
    first_ns = (passive.first + first) * SECOND // rate_hz
    return EventWaveforms(
        streams=[site.receivers.streams[row] or "" for row in rows],
        start_ns=[first_ns + nanoseconds(lag_s) for lag_s in passive.lag_s[rows]],
        rate_hz=rate_hz,
        samples=excerpts(passive.samples, rows, np.full(len(rows), first), count),
    )
