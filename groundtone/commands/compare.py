"""`groundtone compare`: the 4D attributes of any two files of traces."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from edge.api import compare_traces, pair_traces
from groundtone.commands import Notice
from groundtone.commands.gathers import ALL_DEAD, NO_COMMON_TIME, read_pair
from groundtone.wording import count
from survey.arrays import Floats, Integers
from survey.errors import GroundtoneError, InputError
from survey.formats.gather import Gather
from survey.formats.tables import write_table
from survey.runtime.files import replacing
from survey.runtime.progress import Track

_FEWEST_SAMPLES = 3
_SUMMARY = {
    "time_shift_ms": ("Time shift", "{:z10.4f} ms"),
    "amplitude_pct": ("Amplitude", "{:z10.2f} %"),
    "nrms_pct": ("NRMS", "{:z10.1f} %"),
    "predictability_pct": ("Predictability", "{:z10.1f} %"),
}


@dataclass(frozen=True)
class _Span:
    """The samples that a pair has in common, and the window among them."""

    first_s: float
    length: int
    window: slice


def compare_files(
    base_path: Path,
    monitor_path: Path,
    window_s: tuple[float, float] | None,
    out: Path | None,
    track: Track,
    notice: Notice,
) -> Iterator[str]:
    if out is not None and out.resolve() in (base_path.resolve(), monitor_path.resolve()):
        raise InputError(out, "--out would overwrite one of the files being compared")
    if out is not None and out.is_dir():
        raise InputError(out, "this is a folder; --out names a CSV file")
    base, monitor = read_pair(base_path, monitor_path, notice)
    pairing = pair_traces(base, monitor)
    for message in pairing.notices:
        notice(message)

    batches = _batches(base, monitor, pairing.rows, window_s)
    columns = _measure(base, monitor, pairing.rows, track(batches, "Comparing"))
    columns |= _labels(base, monitor, pairing.rows)
    if out is not None:
        with replacing(out) as scratch:
            table = np.column_stack(list(columns.values()))
            write_table(scratch, list(columns), (row.tolist() for row in table))
    yield from _summary(columns, pairing.method, [span for _, span in batches], base.interval_s)
    if silent := int(np.isnan(columns["time_shift_ms"]).sum()):
        notice(f"{count(silent, 'pair')} with a dead or silent trace gave no time shift")
    if skips := int(np.nansum(columns["cycle_skip"])):
        notice(f"the time shift of {count(skips, 'pair')} may be a cycle out (column cycle_skip)")


def _batches(
    base: Gather, monitor: Gather, rows: Integers, window_s: tuple[float, float] | None
) -> list[tuple[Integers, _Span]]:
    """The live pairs, grouped by their recording delays."""
    here, there = rows.T
    live = np.flatnonzero(base.live[here] & monitor.live[there])
    delays_s = np.column_stack([base.delay_s[here], monitor.delay_s[there]])[live]
    batches = []
    for base_s, monitor_s in np.unique(delays_s, axis=0):
        # Time is counted on the base's samples, so only a monitor is ever interpolated.
        lead = (monitor_s - base_s) / base.interval_s
        first = max(math.ceil(lead - 1e-5), 0)
        last = min(base.length, math.floor(lead + 1e-5) + monitor.length)
        span = _span(base_s + first * base.interval_s, last - first, base.interval_s, window_s)
        pairs = live[(delays_s == (base_s, monitor_s)).all(axis=1)]
        longer = max(base, monitor, key=lambda gather: gather.length)
        batches += [(part, span) for part in longer.in_batches(pairs)]
    return batches


def _span(
    first_s: float, length: int, interval_s: float, window_s: tuple[float, float] | None
) -> _Span:
    if length < 1:
        raise GroundtoneError(NO_COMMON_TIME)
    if window_s is None:
        return _Span(first_s, length, slice(0, length))
    start, stop = np.rint((np.array(window_s) - first_s) / interval_s).clip(-1, 2**31)
    # A window may start at the shot even though the recording starts a little later.
    start = 0 if window_s[0] >= 0 and start < 0 else start
    if not (start >= 0 and start + _FEWEST_SAMPLES <= stop <= length):
        hint = ". Is it in milliseconds?" if stop > 20 * length else ""
        raise GroundtoneError(
            f"the window, {window_s[0]:g} to {window_s[1]:g} s, must hold three samples or more "
            f"of the traces' common {first_s:g} to {first_s + length * interval_s:g} s{hint}"
        )
    return _Span(first_s, length, slice(int(start), int(stop)))


def _measure(
    base: Gather, monitor: Gather, rows: Integers, batches: Iterable[tuple[Integers, _Span]]
) -> dict[str, Floats]:
    """The attributes of each pair. One with a dead trace keeps its row, empty."""
    columns: dict[str, Floats] = defaultdict(lambda: np.full(len(rows), np.nan))
    for pairs, span in batches:
        first = base.retimed(rows[pairs, 0], span.first_s, span.length)
        second = monitor.retimed(rows[pairs, 1], span.first_s, span.length)
        if (sound := np.isfinite(first + second).all(axis=1)).any():
            measured = compare_traces(first[sound], second[sound], span.window, 1 / base.interval_s)
            for name, values in measured.items():
                columns[name][pairs[sound]] = values
    if not columns:
        raise GroundtoneError(ALL_DEAD)
    return dict(columns)


def _labels(base: Gather, monitor: Gather, rows: Integers) -> dict[str, Floats]:
    here, there = rows.T
    labels: dict[str, Floats] = {
        "base_trace": base.numbers[here].astype(float),
        "monitor_trace": monitor.numbers[there].astype(float),
    }
    for end, positions in (("source", base.source), ("receiver", base.receiver)):
        labels |= {
            f"{end}_{axis}": positions[here, i] for i, axis in enumerate(("x", "y", "depth"))
        }
    return labels


def _summary(
    columns: dict[str, Floats], method: str, spans: list[_Span], interval_s: float
) -> Iterator[str]:
    first_s = min(span.first_s + span.window.start * interval_s for span in spans)
    last_s = max(span.first_s + span.window.stop * interval_s for span in spans)
    pairs = count(len(columns["nrms_pct"]), "trace pair")
    yield f"Medians of {pairs}, paired {method}, {round(first_s, 9) + 0.0:g} to {last_s:g} s"
    for name, (label, figure) in _SUMMARY.items():
        known = columns[name][np.isfinite(columns[name])]
        yield f"{label:15} " + (figure.format(np.median(known)) if known.size else "   unknown")
