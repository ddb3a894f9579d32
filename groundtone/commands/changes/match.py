"""`groundtone match`: a monitor file, filtered to look like its base."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from segyio import TraceField

from edge.api import SECONDARY, DesignWindow, Ends, Filters, design_matching, groupings_of, nrms_pct
from groundtone.commands import Notice
from groundtone.commands.changes.pairs import Pairs
from groundtone.commands.gathers import ALL_DEAD
from groundtone.wording import count
from survey.arrays import Floats, Integers
from survey.errors import GroundtoneError, InputError
from survey.formats.gather import Gather
from survey.formats.segy_copy import copy_segy
from survey.formats.segy_writer import position_headers, whole, write_segy
from survey.formats.seismic_files import Format, format_of
from survey.runtime.files import replacing

# What comes later than this after the window cannot reach it through a filter.
_MARGIN_SAMPLES = 384
_SUSPICIOUS_RISE = 1.1


def match_files(
    base_path: Path,
    monitor_path: Path,
    out: Path,
    window_s: tuple[float, float],
    terms: list[str] | None,
    notice: Notice,
) -> Iterator[str]:
    if out.is_dir():
        raise InputError(out, "a folder; expected the name of the SEG-Y file to write")
    if out.exists() and any(p.exists() and out.samefile(p) for p in (base_path, monitor_path)):
        raise InputError(out, "this would overwrite one of the files being matched")
    pairs = Pairs.of(base_path, monitor_path, notice)
    monitor, window = pairs.monitor, pairs.window(*window_s)
    groupings = _groupings(monitor, terms)

    used, target, traces = _design_traces(pairs, window)
    met = {name: groups[pairs.there[used]] for name, groups in groupings.items()}
    design = partial(design_matching, target, traces, window.only(used))
    rough = design({name: groups for name, groups in met.items() if name not in SECONDARY})
    ends = _likeliest_ends(pairs, window, rough.filters(groupings))
    whole_traces = traces.shape[1] == monitor.length
    filters = design(met, ends if whole_traces else ends & Ends.NOTCHED).filters(groupings)
    matched = replace(monitor, read=lambda rows: filters.only(rows).apply(monitor.read(rows), ends))
    _write(monitor_path, matched, out)

    yield f"Wrote {out}, matched on {count(len(used), 'trace pair')}, paired {pairs.method}"
    nouns = {name: f"{name} bin" if name in ("offset", "midpoint") else name for name in met}
    yield "Terms for " + ", ".join(count(len(np.unique(met[n])), nouns[n]) for n in met)
    yield from _report(pairs, window, matched, notice)
    if alone := int(monitor.live.sum()) - len(used):
        notice(
            f"no live partner for {count(alone, 'trace')}; the terms that they share are applied"
        )


def _groupings(monitor: Gather, terms: list[str] | None) -> dict[str, Integers]:
    traces = np.arange(len(monitor.live))
    possible = groupings_of(monitor.source, monitor.receiver)
    if terms is not None:
        possible |= {"trace": traces}
        if missing := [name for name in terms if name not in (*possible, "survey")]:
            raise GroundtoneError(
                f"there can be no {missing[0]} term: the monitor is a stack, or has no positions"
            )
        possible = {name: groups for name, groups in possible.items() if name in terms}
    return {"survey": np.zeros_like(traces)} | possible


def _design_traces(pairs: Pairs, window: DesignWindow) -> tuple[Integers, Floats, Floats]:
    """The sound pairs, their bases in the window, and as much of their monitors as matters."""
    end = int(window.first.max()) + window.length + _MARGIN_SAMPLES
    fade = np.ones(min(end, pairs.monitor.length), np.float32)
    if end < pairs.monitor.length:
        fade[-_MARGIN_SAMPLES // 2 :] = np.hanning(_MARGIN_SAMPLES)[_MARGIN_SAMPLES // 2 :]
    parts = [
        (some, window.only(some).cut(base), monitor[:, :end] * fade)
        for some, base, monitor in pairs.batches()
    ]
    if not parts:
        raise GroundtoneError(ALL_DEAD)
    used, target, traces = map(np.concatenate, zip(*parts, strict=True))
    return used, target, traces


def _likeliest_ends(pairs: Pairs, window: DesignWindow, filters: Filters) -> Ends:
    """The boundary condition that fits the first pairs best. A shot of tones is periodic."""
    some, base, monitor = next(pairs.batches())
    later = (np.arange(base.shape[1]) >= window.first[some, None]).astype(float)

    def misfit(ends: Ends) -> float:
        matched = filters.only(pairs.there[some]).apply(monitor, ends)
        return float(np.nansum(nrms_pct(base * later, matched * later)))

    return min(map(Ends, range(2 ** len(Ends))), key=misfit)


def _write(original: Path, matched: Gather, out: Path) -> None:
    with replacing(out) as scratch:
        if format_of(original) is Format.SEGY:
            copy_segy(original, matched, scratch)
            return
        headers = {
            **position_headers(matched.source, matched.receiver),
            TraceField.DelayRecordingTime: whole(1e3 * matched.delay_s),
        }
        traces, rate_hz = matched.read(np.arange(len(matched.live))), 1 / matched.interval_s
        description = [f"{original.name}, matched to its base by Groundtone"]
        write_segy(scratch, traces, rate_hz, headers, matched.day, description)


def _report(pairs: Pairs, window: DesignWindow, matched: Gather, notice: Notice) -> Iterator[str]:
    sample, common = np.arange(pairs.monitor.length), pairs.common()
    measured: dict[str, list[Floats]] = defaultdict(list)
    for some, base, before in pairs.batches():
        after, first = matched.read(pairs.there[some]), window.first[some]
        for name, (start, end) in {
            "inside the window": (first, first + window.length),
            "outside it, earlier": (common[0, some], first),
            "outside it, later": (first + window.length, common[1, some]),
        }.items():
            part = ((sample >= start[:, None]) & (sample < end[:, None])).astype(float)
            measured[name].append(nrms_pct(base * part, np.array([before, after]) * part))
    yield f"{'Median NRMS':<20}{'before':>9}{'after':>9}"
    for name, batches in measured.items():
        was, now = (_median(nrms) for nrms in np.hstack(batches))
        if math.isfinite(was):
            yield f"{name:<20}{was:7.1f} %{now:7.1f} %"
        if now > _SUSPICIOUS_RISE * was + 0.1:
            notice(f"NRMS rose {name}; try a longer window, or name fewer terms with --term")


def _median(values: Floats) -> float:
    return float(np.median(known)) if (known := values[np.isfinite(values)]).size else math.nan
