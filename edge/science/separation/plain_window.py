"""Decoding a window in one pass, where every record is ordinary and no clock has torn."""

from collections.abc import Iterable

import numpy as np

from edge.science.records.steim2 import Records, index_records
from edge.science.separation.window import Window
from survey.arrays import Floats, Integers
from survey.clock import SECOND
from survey.runtime.threads import in_blocks

_UNPACKING_WEIGHT = 4


def decode_plain_window(
    slices: Iterable[bytes], streams: tuple[str | None, ...], rate_hz: int, first: int, count: int
) -> Window | None:
    """Decode as `decode_window` does, in less time and memory. None if any record is unusual."""
    samples, lag = np.empty((len(streams), count), np.float32), np.full(len(streams), np.nan)
    # Touching fresh pages is slow enough to be worth sharing between the cores.
    in_blocks(lambda rows: samples[rows].fill(np.nan), *samples.shape)
    for data in slices:
        if (records := index_records(data, streams, rate_hz)) is None:
            return None
        seconds, rest_ns = np.divmod(records.start_ns, SECOND)
        nearest, late = np.divmod(rest_ns * rate_hz + SECOND // 2, SECOND)
        place = seconds * rate_hz + nearest - first
        inside = np.flatnonzero((place < count) & (place + records.count > 0))
        rows, own_lag = records.row[inside], (late[inside] - SECOND // 2) / SECOND
        lag[rows] = np.where(np.isnan(lag[rows]), own_lag, lag[rows])
        if np.any(lag[rows] != own_lag) or not _unpack(records, inside, place, samples):
            return None
    return Window(first, samples, np.nan_to_num(lag) / rate_hz)


def _unpack(records: Records, inside: Integers, place: Integers, samples: Floats) -> bool:
    """Unpack in parallel. A channel stays with one thread, so that no disagreement is missed."""
    row = records.row[inside]

    def unpack(rows: slice) -> bool:
        return records.unpack_into(samples, place, inside[(row >= rows.start) & (row < rows.stop)])

    row_samples = int(records.count[inside].sum()) // len(samples)
    return all(in_blocks(unpack, len(samples), _UNPACKING_WEIGHT * row_samples))
