"""Matching a file's traces to the site's sources and receivers, by position."""

import math
from pathlib import Path

import numpy as np
from scipy.spatial import KDTree

from edge.shots.archive import Traces
from survey.arrays import Floats, Integers
from survey.errors import InputError
from survey.formats.gather import Gather
from survey.site import Site
from survey.stations import Stations

# Wide enough for headers that hold whole metres.
_TOLERANCE_M = 0.75


def match_gather(site: Site, path: Path, gather: Gather) -> tuple[Traces, list[str]]:
    """The traces that belong to the site, and notices about the rest."""
    _check_sampling(site, path, gather)
    source, receiver = _rows(site.sources, gather.source), _rows(site.receivers, gather.receiver)
    matched = (source >= 0) & (receiver >= 0)
    if not matched.any():
        raise InputError(path, f"no trace matches the site's tables; {_example(gather, source, 0)}")
    live = matched & np.isfinite(gather.samples).all(axis=1) & gather.samples.any(axis=1)
    if not live.any():
        raise InputError(path, "every trace is dead, zero or not a number")
    pairs, counts = np.unique(np.column_stack([source, receiver])[live], axis=0, return_counts=True)
    if counts.max() > 1:
        s, r = pairs[counts.argmax()]
        names = f"source {site.sources.ids[s]} and receiver {site.receivers.ids[r]}"
        raise InputError(path, f"it holds {counts.max()} traces for {names}")

    notices = []
    if strangers := np.count_nonzero(~matched):
        example = _example(gather, source, int(np.argmin(matched)))
        notices.append(f"{path}: {strangers} traces match nothing in the tables; {example}")
    if dead := np.count_nonzero(matched & ~live):
        notices.append(
            f"{path}: {dead} traces are dead, zero or not a number, and count as missing"
        )
    samples = gather.samples[live, : site.settings.tones.period_samples]
    return Traces(source[live], receiver[live], samples), notices


def _check_sampling(site: Site, path: Path, gather: Gather) -> None:
    settings, rate_hz = site.settings, site.settings.tones.sample_rate_hz
    if not len(site.sources):
        raise InputError(path, "the site has no sources table, so it cannot take shots")
    if not math.isclose(gather.interval_s * rate_hz, 1, rel_tol=1e-6):
        found = f"{1 / gather.interval_s:g} Hz"
        raise InputError(path, f"sampled at {found}, but tones.sample_rate_hz is {rate_hz}")
    length_s = gather.samples.shape[1] / rate_hz
    if settings.monitoring and length_s < settings.monitoring.below_s[1]:
        raise InputError(path, f"its traces end at {length_s:g} s, before monitoring.below_s does")


def _rows(table: Stations, positions: Floats) -> Integers:
    distance, row = KDTree(np.column_stack([table.xy, table.depth])).query(positions, p=np.inf)
    return np.where(distance <= _TOLERANCE_M, row, -1)


def _example(gather: Gather, source: Integers, trace: int) -> str:
    end = "source" if source[trace] < 0 else "receiver"
    x, y, depth = getattr(gather, end)[trace] + 0.0
    return f"trace {trace + 1} has its {end} at x {x:.10g}, y {y:.10g}, depth {depth:g} m"
