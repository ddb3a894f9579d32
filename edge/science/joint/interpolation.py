"""Interpolation: by sinc in time, with its adjoint, and between nodes as (point, node) matrices."""

import numpy as np
import scipy.sparse

from survey.arrays import Floats, Integers
from survey.runtime.kernels import kernel

_TAPS, _FRACTIONS = 12, 512


def _pulses() -> Floats:
    """A Kaiser-windowed sinc at each fraction of a sample."""
    x = np.arange(1, _TAPS + 1) - _TAPS // 2 - (np.arange(_FRACTIONS)[:, None] + 0.5) / _FRACTIONS
    window = np.i0(5 * np.sqrt(1 - (2 * x / _TAPS) ** 2)) / np.i0(5)
    return np.asarray(np.sinc(x) * window, np.float32)


_PULSES = _pulses()


class Interpolation:
    """Each of the (trace, time) samples goes to its trace's channel, `at` so many samples in."""

    def __init__(self, channel: Integers, at: Floats, shape: tuple[int, int]) -> None:
        self._channel, self._padded = channel, (shape[0], shape[1] + _TAPS)
        self._inside = slice(_TAPS // 2, _TAPS // 2 + shape[1])
        self._at = ((at.clip(-1, shape[1] - 1) + 1) * _FRACTIONS).astype(np.uint32)

    def spread(self, traces: Floats) -> Floats:
        records = np.zeros(self._padded, np.float32)
        _spread(records, np.ascontiguousarray(traces, "f4"), self._channel, self._at, _PULSES)
        return records[:, self._inside]

    def pick(self, records: Floats) -> Floats:
        padded, traces = np.zeros(self._padded, np.float32), np.empty(self._at.shape, np.float32)
        padded[:, self._inside] = records
        _pick(padded, traces, self._channel, self._at, _PULSES)
        return traces

    def nearest(self, records: Floats) -> Floats:
        """Read the nearest sample instead of interpolating, for weights, which must not ring."""
        return np.asarray(records[self._channel[:, None], (self._at // _FRACTIONS).clip(1) - 1])

    def spacing(self) -> Floats:
        """How far apart neighbouring samples land."""
        return np.asarray(abs(np.gradient(self._at / _FRACTIONS, axis=1)))


@kernel
def _spread(
    records: Floats, traces: Floats, channel: Integers, at: Integers, pulses: Floats
) -> None:
    for trace in range(len(traces)):
        record = records[channel[trace]]
        for n in range(traces.shape[1]):
            first, fraction = np.uint64(at[trace, n] // _FRACTIONS), at[trace, n] % _FRACTIONS
            value = traces[trace, n]
            for tap in range(_TAPS):
                record[first + np.uint64(tap)] += value * pulses[fraction, tap]


@kernel
def _pick(records: Floats, traces: Floats, channel: Integers, at: Integers, pulses: Floats) -> None:
    """The transpose of `_spread`."""
    for trace in range(len(traces)):
        record = records[channel[trace]]
        for n in range(traces.shape[1]):
            first, fraction = np.uint64(at[trace, n] // _FRACTIONS), at[trace, n] % _FRACTIONS
            total = np.float32(0)
            for tap in range(_TAPS):
                total += record[first + np.uint64(tap)] * pulses[fraction, tap]
            traces[trace, n] = total


def cubic(at: Floats, count: int) -> scipy.sparse.csr_array:
    """Cubic Lagrange weights of the four nearest nodes along a line."""
    nodes = (at.astype(int) - 1).clip(0)[:, None] + np.arange(4)
    away = at[:, None] - nodes
    weights = [np.delete(away, n, 1).prod(axis=1) / d for n, d in enumerate((-6, 2, -2, 6))]
    return _rows(np.transpose(weights), nodes, count)


def bilinear(at: Floats, last: Integers) -> scipy.sparse.csr_array:
    """Bilinear weights for rows of (column, row) up to `last`. Nodes are numbered row by row."""
    corners = at.astype(int)[:, None] + np.array([(0, 0), (0, 1), (1, 0), (1, 1)])
    weights = (1 - abs(at[:, None] - corners)).prod(axis=-1)
    nodes = np.minimum(corners, last) @ np.array([1, last[0] + 1])
    return _rows(weights, nodes, int(np.prod(last + 1)))


def _rows(weights: Floats, nodes: Integers, count: int) -> scipy.sparse.csr_array:
    row, column = np.nonzero(weights)
    entries = weights[row, column], (row, nodes[row, column])
    return scipy.sparse.csr_array(entries, shape=(len(nodes), count))
