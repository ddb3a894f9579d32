"""Working off the store's agenda. Live data, ingested files and reprocessing all end here."""

import datetime as dt
import logging
from collections.abc import Iterable

from edge.daily import publish_due_days
from edge.separation.archive import load_measurements, save_measurements
from edge.separation.log_check import check_against_log
from edge.separation.step import separate_step
from edge.shots.archive import add_shots
from edge.shots.summation import MOST_LOST, sum_lines, to_traces
from edge.store import agenda
from edge.store.agenda import Stage
from edge.store.store import Store
from survey.clock import DAY, day_of, midnight
from survey.progress import Track, untracked
from survey.wavelet import wavelet_spectrum

log = logging.getLogger(__name__)


def close_days(store: Store, days: Iterable[dt.date], track: Track = untracked) -> None:
    """Compute everything that these days' data allows."""
    days = sorted(days)
    steps = [s for day in days for s in agenda.due_steps(store, midnight(day), midnight(day) + DAY)]
    for start_ns in track(steps, "Separating steps"):
        process_step(store, start_ns)
    for day in track([d for d in agenda.due_days(store, Stage.SUM) if d in days], "Summing shots"):
        sum_day(store, day)
    publish_due_days(store, track)


def process_step(store: Store, start_ns: int) -> None:
    with store.writing():
        separated = separate_step(store, start_ns)
        with store.transaction():
            check_against_log(store, start_ns, separated.measurements)
            if save_measurements(store, start_ns, separated.measurements):
                agenda.owe_days(store, Stage.SUM, [day_of(start_ns)])
            agenda.step_done(store, start_ns)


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
            agenda.day_done(store, Stage.SUM, day)
