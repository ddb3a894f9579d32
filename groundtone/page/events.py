"""The page's microseismic events."""

import datetime as dt
import math
from typing import Any

from edge.api import Event, Store, list_events, listening_share, reservoir_top_m, why_no_events
from survey.clock import DAY, iso, midnight

MOST_EVENTS = 2000
_SIZES = ("x", "y", "depth", "x_error_m", "y_error_m", "depth_error_m", "magnitude")


def events_payload(store: Store, last: dt.date) -> dict[str, Any] | None:
    """The latest events up to a day, under the names of the CSV export. None if nothing listens."""
    site, share = store.site, listening_share(store)
    events = list_events(store, last_ns=midnight(last) + DAY, latest=MOST_EVENTS)
    if not events and (why_no_events(site) or math.isnan(share)):
        return None
    return {
        "rows": list(map(_row, events)),
        "is_cut_short": len(events) == MOST_EVENTS,
        "receivers": sorted({(x, y) for x, y in site.receivers.xy.tolist()}),
        "reservoir_top_m": reservoir_top_m(site),
        "listening_pct": None if math.isnan(share) else 100 * share,
    }


def pulled_events_payload(
    rows: list[dict[str, str]], receivers: list[dict[str, Any]]
) -> dict[str, Any] | None:
    """The same from the rows of exported files, which is all that a remote operator has."""
    events = [row | {name: float(row[name]) for name in _SIZES} for row in rows]
    return {"rows": events, "receivers": [(r["x"], r["y"]) for r in receivers]} if rows else None


def _row(event: Event) -> dict[str, Any]:
    named = {"time": iso(event.time_ns), "class": event.zone, "verdict": event.verdict}
    return named | {name: round(getattr(event, name), 2) for name in _SIZES}
