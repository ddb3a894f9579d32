"""`groundtone compare`: the 4D attributes of any two files of traces."""

import math
from pathlib import Path

import numpy as np

from edge.attributes.compare import compare_traces, window_of
from edge.attributes.pairing import pair_traces
from groundtone.cli.terminal import count, notice, track
from survey.arrays import Floats, Integers
from survey.errors import GroundtoneError, InputError
from survey.files import replacing
from survey.formats.gather import Gather
from survey.formats.segy_reader import read_segy
from survey.formats.tables import write_table

_PAIRS_AT_ONCE = 1000
_SUMMARY = {
    "time_shift_ms": "Time shift      {:10.4f} ms",
    "amplitude_pct": "Amplitude       {:10.2f} %",
    "nrms_pct": "NRMS            {:10.1f} %",
    "predictability_pct": "Predictability  {:10.1f} %",
}


def compare_files(
    base_path: Path, monitor_path: Path, window_s: tuple[float, float] | None, out: Path | None
) -> None:
    base, monitor = read_segy(base_path), read_segy(monitor_path)
    if not math.isclose(base.interval_s, monitor.interval_s, rel_tol=1e-6):
        intervals = (
            f"{1e3 * monitor.interval_s:g} ms, but {base_path} at {1e3 * base.interval_s:g} ms"
        )
        raise InputError(monitor_path, f"sampled at {intervals}")
    length = min(base.samples.shape[1], monitor.samples.shape[1])
    window = _window(window_s, length, base.interval_s)
    pairing = pair_traces(base, monitor)
    for message in pairing.notices:
        notice(message)

    parts = [
        _compare(base, monitor, pairing.rows[first : first + _PAIRS_AT_ONCE], length, window)
        for first in track(range(0, len(pairing.rows), _PAIRS_AT_ONCE), "Comparing")
    ]
    columns = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    if out is not None:
        with replacing(out) as scratch:
            write_table(scratch, list(columns), np.column_stack(list(columns.values())).tolist())

    span = f"{window.start * base.interval_s:g} to {window.stop * base.interval_s:g} s"
    print(f"Medians of {count(len(pairing.rows), 'trace pair')}, paired {pairing.method}, {span}")
    for name, line in _SUMMARY.items():
        measured = columns[name][np.isfinite(columns[name])]
        print(line.format(round(np.median(measured), 6) + 0.0 if measured.size else math.nan))


def _window(window_s: tuple[float, float] | None, length: int, interval_s: float) -> slice:
    end_s = length * interval_s
    first_s, last_s = window_s or (0, end_s)
    if not (0 <= first_s <= last_s - 3 * interval_s and last_s <= end_s + interval_s / 2):
        raise GroundtoneError(
            f"the window, {first_s:g} to {last_s:g} s, must hold three samples or more "
            f"of the traces' common 0 to {end_s:g} s"
        )
    window = window_of((first_s, last_s), 1 / interval_s)
    return slice(window.start, min(window.stop, length))


def _compare(
    base: Gather, monitor: Gather, rows: Integers, length: int, window: slice
) -> dict[str, Floats]:
    first, second = base.samples[rows[:, 0], :length], monitor.samples[rows[:, 1], :length]
    live = np.isfinite(first).all(axis=1) & np.isfinite(second).all(axis=1)
    first[~live] = second[~live] = 0
    columns = compare_traces(first, second, window, 1 / base.interval_s)
    columns |= {"base_trace": rows[:, 0] + 1.0, "monitor_trace": rows[:, 1] + 1.0}
    for end, positions in (("source", base.source), ("receiver", base.receiver)):
        columns |= {f"{end}_x": positions[rows[:, 0], 0], f"{end}_y": positions[rows[:, 0], 1]}
    return columns
