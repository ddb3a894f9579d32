"""One stretch of every channel, read from the archive onto a common grid of samples."""

from dataclasses import dataclass

import numpy as np

from edge.store import raw
from edge.store.store import Store
from survey.arrays import Floats
from survey.clock import SECOND
from survey.formats import mseed

# Beyond this, two runs of one channel do not share a clock.
_SAME_LAG_S = 2e-6


@dataclass(frozen=True, eq=False)
class Window:
    """(channel, time) counts, NaN where missing: the receivers, then the pilots.

    A channel's samples were taken `lag_s` after their places on the grid, by under half a sample.
    """

    first: int
    samples: Floats
    lag_s: Floats


def read_window(store: Store, first: int, count: int) -> Window:
    """Read `count` samples from `first`, counted since 1970.

    Repeats change nothing and order does not matter: where two records disagree about a sample,
    as after a clock has stepped back, that sample is missing.
    """
    site, rate_hz = store.site, store.site.settings.tones.sample_rate_hz
    streams = site.receivers.streams + site.sources.streams
    runs: dict[str | None, list[tuple[int, float, Floats]]] = {stream: [] for stream in streams}
    first_ns, last_ns = first * SECOND // rate_hz, (first + count) * SECOND // rate_hz
    half_sample_ns = SECOND // rate_hz // 2
    records = b"".join(raw.read_slices(store, first_ns - half_sample_ns + 1, last_ns))
    for segment in mseed.decode(records):
        nearest = (segment.start_ns * rate_hz + SECOND // 2) // SECOND
        inside = segment.samples[max(first - nearest, 0) : max(first + count - nearest, 0)]
        if segment.stream in runs and len(inside):
            lag_s = (segment.start_ns * rate_hz - nearest * SECOND) / rate_hz / SECOND
            runs[segment.stream].append((max(nearest - first, 0), lag_s, inside))

    samples = np.full((len(streams), count), np.nan, np.float32)
    lags = [_place(row, runs[stream]) for row, stream in zip(samples, streams, strict=True)]
    return Window(first, samples, np.array(lags))


def _place(row: Floats, runs: list[tuple[int, float, Floats]]) -> float:
    """Fill a row from the runs that share the longest one's lag, and return that lag."""
    if not runs:
        return 0.0
    _, lag_s, _ = max(runs, key=lambda run: (len(run[2]), run[1]))
    disputed, filled_to = [], 0
    for start, own_lag_s, values in sorted(runs, key=lambda run: run[0]):
        if abs(own_lag_s - lag_s) <= _SAME_LAG_S:
            overlap = row[start : min(filled_to, start + len(values))]
            disputed.append(
                start + np.flatnonzero(overlap != values[: len(overlap)].astype(row.dtype))
            )
            row[start : start + len(values)] = values
            filled_to = max(filled_to, start + len(values))
    row[np.concatenate(disputed)] = np.nan
    if any(values.dtype.kind == "f" for _, _, values in runs):
        row[np.isinf(row)] = np.nan
    return lag_s
