"""`groundtone events`: the catalogue, for a person on site."""

import datetime as dt
import math
import time
from collections.abc import Sequence

from edge.api import (
    Event,
    Store,
    Verdict,
    count_events,
    judge,
    list_events,
    listening_share,
    why_no_events,
)
from groundtone.cli.terminal import count
from groundtone.commands.alarms import local_user
from survey.clock import DAY, midnight, to_datetime
from survey.errors import GroundtoneError
from survey.site import Site

_LATEST = 50
_LINE = "{:>6}  {:<23} {:>8} {:>8} {:>6} {:>5}  {:<10} {:>5}  {}"


def show_events(site: Site, day: dt.date | None) -> None:
    with Store(site) as store:
        if day:
            events = list_events(store, midnight(day), midnight(day) + DAY)
        else:
            events = list_events(store, latest=_LATEST)
        total, share = len(events) if day else count_events(store), listening_share(store, day)
    if not events and (reason := why_no_events(site)):
        raise site.error(f"nothing listens for events: {reason}")
    if events:
        print(_LINE.format("id", "time, UTC", "x", "y", "depth", "±", "class", "mag", "verdict"))
        print("\n".join(map(_describe, events)))
    tally = count(total, "event") + (f", the latest {len(events)} shown" * (total > len(events)))
    if math.isnan(share):
        print(f"{tally}. No recording has been listened to{f' on {day}' if day else ' yet'}")
    else:
        print(f"{tally}. The site could listen for {100 * share:.1f} % of what it recorded")


def judge_events(site: Site, accept: Sequence[int], reject: Sequence[int]) -> None:
    """All of the verdicts are kept, or none."""
    if both := set(accept) & set(reject):
        raise GroundtoneError(f"event {min(both)} cannot be both accepted and rejected")
    verdicts: dict[int, Verdict] = dict.fromkeys(accept, "accepted")
    verdicts |= dict.fromkeys(reject, "rejected")
    with Store(site) as store, store.transaction():
        for event_id, verdict in verdicts.items():
            judge(store, event_id, verdict, local_user(), time.time_ns())
    for event_id, verdict in verdicts.items():
        print(f"Event {event_id} is {verdict}.")


def _describe(event: Event) -> str:
    return _LINE.format(
        event.id,
        f"{to_datetime(event.time_ns):%Y-%m-%d %H:%M:%S.%f}"[:-3],
        *map(round, (event.x, event.y, event.depth, event.depth_error_m)),
        event.zone,
        f"{event.magnitude:.1f}",
        f"{event.verdict} by {event.judged_by}" if event.verdict else "",
    ).rstrip()
