"""Working off the store's agenda. Live data, ingested files and reprocessing all end here."""

import datetime as dt
import logging
from collections.abc import Iterable
from itertools import pairwise

from edge.jobs.detect import Hearing, listen, listens_at, record
from edge.jobs.publish import publish_due_days
from edge.jobs.separation.log_check import check_against_log
from edge.science.microseismic.search import why_no_events
from edge.science.separation.step import separate_step
from edge.science.shots.summation import MOST_LOST, sum_lines, to_traces
from edge.store import backlog, losses, raw, work_queue
from edge.store.shots import add_shots
from edge.store.steps import load_measurements, save_measurements
from edge.store.store import Store
from edge.store.work_queue import Stage
from survey.clock import DAY, day_of, iso, midnight
from survey.errors import GroundtoneError
from survey.runtime.progress import Track, untracked
from survey.wavelet import wavelet_spectrum

log = logging.getLogger(__name__)


def close_days(store: Store, days: Iterable[dt.date], track: Track = untracked) -> None:
    """Compute everything that these days' data allows."""
    days = sorted(days)
    steps = [
        s for day in days for s in work_queue.due_steps(store, midnight(day), midnight(day) + DAY)
    ]
    for start_ns, following_ns in track(list(pairwise([*steps, 0])), "Separating steps"):
        process_step(store, start_ns)
        # As on a live site, a day's shots are there to clean the next day's recording.
        day = day_of(start_ns)
        if day != day_of(following_ns) and day in work_queue.due_days(store, Stage.SUM):
            sum_day(store, day)
    for day in track(
        [d for d in work_queue.due_days(store, Stage.SUM) if d in days], "Summing shots"
    ):
        sum_day(store, day)
    publish_due_days(store, track)
    for start_ns in track(backlog.due(store), "Listening"):
        listen_again(store, start_ns)


def process_step(store: Store, start_ns: int) -> None:
    with store.writing():
        listens = listens_at(store.site, start_ns)
        hearing = _try_to_listen(store, start_ns) if listens else None
        measurements = (hearing or separate_step(store, start_ns)).measurements
        with store.transaction():
            check_against_log(store, start_ns, measurements)
            if save_measurements(store, start_ns, measurements):
                work_queue.owe_days(store, Stage.SUM, [day_of(start_ns)])
            if hearing:
                record(store, hearing)
                backlog.owe_following(store, start_ns, hearing.reach_ns)
            elif listens:
                backlog.owe(store, [start_ns])
            work_queue.step_done(store, start_ns)


def listen_to_days(
    store: Store, first: dt.date | None, last: dt.date | None, track: Track = untracked
) -> int:
    """Search the raw archive again, and return the number of steps. Verdicts are kept."""
    site = store.site
    if reason := why_no_events(site):
        raise site.error(f"nothing listens for events: {reason}")
    days = [day for day in raw.recorded_days(store) if (first or day) <= day <= (last or day)]
    spans = [s for d in days for s in raw.recorded_spans(store, midnight(d), midnight(d) + DAY)]
    steps = {s for span in spans for s in site.steps.overlapping(*span) if listens_at(site, s)}
    if not steps:
        raise GroundtoneError("the store has no raw recording to listen to on those days")
    with store.transaction():
        backlog.owe(store, steps)
        # The end of a recording is heard by the step after it.
        backlog.owe(store, (site.steps.end(site.steps.containing(ns - 1)) for _, ns in spans))
    for start_ns in track(backlog.due(store), "Listening"):
        listen_again(store, start_ns)
    return len(steps)


def listen_again(store: Store, start_ns: int) -> None:
    """A step that has lost raw data keeps the events that it has."""
    with store.writing():
        possible = listens_at(store.site, start_ns) and not losses.is_sealed(store, start_ns)
        hearing = listen(store, start_ns) if possible else None
        with store.transaction():
            backlog.done(store, start_ns)
            if hearing:
                record(store, hearing)


def _try_to_listen(store: Store, start_ns: int) -> Hearing | None:
    """A fault here must not cost the day its tones. It shows when the step is heard again."""
    try:
        return listen(store, start_ns)
    except Exception as error:
        log.info("listening to the step of %s is put off: %r", iso(start_ns), error)
        return None


def sum_day(store: Store, day: dt.date) -> None:
    site, tones = store.site, store.site.settings.tones
    with store.writing():
        measurements = load_measurements(store, day)
        mean, variance = sum_lines(
            measurements, len(site.sources), len(site.receivers), tones.lines
        )
        traces = to_traces(
            mean, variance, tones.lines, wavelet_spectrum(tones), tones.period_samples
        )
        with store.transaction():
            if len(traces.samples):
                add_shots(store, day, "tones", traces, {"steps": len(store.products("steps", day))})
            else:
                share = f"{1 - MOST_LOST:.0%}"
                log.warning("%s has no shots yet: no trace has %s of the band's lines", day, share)
            backlog.day_summed(store, day, has_shots=bool(len(traces.samples)))
            work_queue.day_done(store, Stage.SUM, day)
