"""`groundtone events`: the catalogue, for a person on site."""

import datetime as dt
import math
import time
from collections.abc import Iterator, Sequence

from edge.api import Event, Store, Verdict, count_events, judge, listening_share
from groundtone.commands.alarms import local_user
from groundtone.exports.events import requested_events
from groundtone.wording import count
from survey.clock import to_datetime
from survey.errors import GroundtoneError
from survey.runtime.progress import Track
from survey.site import Site

_LATEST = 50
_LINE = "{:>6}  {:<23} {:>8} {:>8} {:>6} {:>5}  {:<10} {:>5}  {}"


def describe_events(site: Site, day: dt.date | None) -> Iterator[str]:
    with Store(site) as store:
        events = requested_events(store, day, _LATEST)
        total, share = len(events) if day else count_events(store), listening_share(store, day)
    if events:
        yield _LINE.format("id", "time, UTC", "x", "y", "depth", "±", "class", "mag", "verdict")
        yield from map(_describe, events)
    tally = count(total, "event") + (f", the latest {len(events)} shown" * (total > len(events)))
    if math.isnan(share):
        yield f"{tally}. No recording has been listened to{f' on {day}' if day else ' yet'}"
    else:
        yield f"{tally}. The site could listen for {100 * share:.1f} % of what it recorded"


def judge_events(site: Site, accept: Sequence[int], reject: Sequence[int]) -> Iterator[str]:
    """Record the verdicts: all of them, or none."""
    if both := set(accept) & set(reject):
        raise GroundtoneError(f"event {min(both)} cannot be both accepted and rejected")
    verdicts: dict[int, Verdict] = dict.fromkeys(accept, "accepted")
    verdicts |= dict.fromkeys(reject, "rejected")
    with Store(site) as store, store.transaction():
        for event_id, verdict in verdicts.items():
            judge(store, event_id, verdict, local_user(), time.time_ns())
    for event_id, verdict in verdicts.items():
        yield f"Event {event_id} is {verdict}."


def listen(site: Site, first: dt.date | None, last: dt.date | None, track: Track) -> str:
    """Run the event detector again on the stored recording of some days."""
    from edge.api import detect_on_days

    with Store(site) as store:
        steps = count(detect_on_days(store, first, last, track), "step")
        return f"Listened to {steps}. The catalogue has {count(count_events(store), 'event')}"


def _describe(event: Event) -> str:
    return _LINE.format(
        event.id,
        f"{to_datetime(event.time_ns):%Y-%m-%d %H:%M:%S.%f}"[:-3],
        *map(round, (event.x, event.y, event.depth, event.depth_error_m)),
        event.zone,
        f"{event.magnitude:.1f}",
        f"{event.verdict} by {event.judged_by}" if event.verdict else "",
    ).rstrip()
