"""A day's recording less the sources, as miniSEED. It is made afresh from the raw archive."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from edge.api import Window, latest_shots, open_echoes, raw, runs_of, separate_step
from groundtone.exports.request import Request
from survey.clock import DAY, SECOND, midnight, nanoseconds
from survey.errors import InputError
from survey.formats import mseed
from survey.site import Site


def write_mseed(request: Request, path: Path) -> str:
    store, site = request.store, request.store.site
    day = request.days("recordings", raw.recorded_days(store))[-1]
    spans = raw.recorded_spans(store, midnight(day), midnight(day) + DAY)
    steps = sorted({start_ns for span in spans for start_ns in site.steps.overlapping(*span)})
    kept = 0
    with path.open("wb") as file, open_echoes(store, latest_shots(store, day)) as echoes:
        for start_ns in request.track(steps, "Separating steps"):
            for segment in _segments(site, separate_step(store, start_ns, 0, echoes).passive):
                file.writelines(mseed.encode(segment))
                kept += len(segment.samples)
    if not kept:
        raise InputError(
            site.folder, f"nothing of {day} could be cleaned; are the pilots in the store?"
        )
    return f"{kept:,} samples of {day}"


def _segments(site: Site, passive: Window) -> Iterator[mseed.Segment]:
    """Each unbroken run, as floats: whole counts would add noise, and erase real units."""
    rate_hz = site.settings.tones.sample_rate_hz
    for stream, samples, lag_s in zip(
        site.receivers.streams, passive.samples, passive.lag_s, strict=True
    ):
        for run in runs_of(np.isfinite(samples)):
            assert stream is not None
            start_ns = (passive.first + run.start) * SECOND // rate_hz + nanoseconds(lag_s)
            yield mseed.Segment(stream, start_ns, rate_hz, samples[run])


WRITERS = {".mseed": write_mseed, ".miniseed": write_mseed}
