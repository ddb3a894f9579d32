"""Summing a day's measurements into its shots."""

import datetime as dt
import logging

from edge.science.shots.summation import MOST_LOST, sum_lines, to_traces
from edge.store import work_queue
from edge.store.kinds import Kind
from edge.store.shots import add_shots
from edge.store.steps import load_measurements
from edge.store.store import Store
from survey.wavelet import wavelet_spectrum

log = logging.getLogger(__name__)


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
                add_shots(
                    store, day, "tones", traces, {"steps": len(store.products(Kind.STEPS, day))}
                )
            else:
                share = f"{1 - MOST_LOST:.0%}"
                log.warning("%s has no shots yet: no trace has %s of the band's lines", day, share)
            work_queue.release_detections(store, day, has_shots=bool(len(traces.samples)))
            work_queue.SUM.done(store, day)
