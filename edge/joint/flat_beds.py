"""F: the records that flat beds would give, with exact moveout.

Kirchhoff modelling rounds its travel times, and is wrong by a few per cent of what it models. That
is more than a faint change. So it is left only what these beds cannot explain.

The beds are a few traces in two-way time, and each trace of a survey is a mix of them:

    beds(offset) + beds(source's place) + beds(receiver's place)

The last two vary slowly. They hold the ghosts, which follow the ground above each station.
"""

import numpy as np
import scipy.fft
import scipy.sparse

from edge.joint.frame import EARLIEST_S, Frame, resampled
from edge.joint.survey import Survey
from survey.arrays import Floats, Integers
from survey.kernels import kernel

_STEP_WAVELENGTHS, _STEP_APERTURES = 0.75, 1.5
_MOST_SQUEEZE = 8
_TAPS, _FRACTIONS = 12, 512
_RINGING = 128


def _pulses() -> Floats:
    """A Kaiser-windowed sinc at each fraction of a sample."""
    x = np.arange(1, _TAPS + 1) - _TAPS // 2 - (np.arange(_FRACTIONS)[:, None] + 0.5) / _FRACTIONS
    window = np.i0(5 * np.sqrt(1 - (2 * x / _TAPS) ** 2)) / np.i0(5)
    return np.asarray(np.sinc(x) * window, np.float32)


_PULSES = _pulses()


class FlatBeds:
    def __init__(self, survey: Survey, frame: Frame) -> None:
        rate_hz, velocity = frame.layout.rate_hz, frame.layout.spread.velocity
        vertical_s = np.arange(frame.length) / rate_hz
        depths_m = np.array([survey.source[:, 2], survey.receiver[:, 2]])[..., None]
        below_s = vertical_s - depths_m.sum(axis=0) / velocity.near_surface
        time_s = np.hypot(below_s, survey.offset_m[:, None] / velocity.at(vertical_s))
        heard = (below_s > 0) & (time_s * rate_hz < frame.length)
        self._gain = (heard / np.maximum(time_s, EARLIEST_S)).astype(np.float32)
        at = (heard * time_s + survey.delay_s[:, None]) * rate_hz
        self._at = ((at + 1) * _FRACTIONS).astype(np.uint32)
        self._channel, self._length = survey.channel, survey.records.shape[1]
        size = 2 * scipy.fft.next_fast_len((self._length + _RINGING) // 2, real=True)
        self._shape, self._wavelet = (len(survey.records), size), resampled(frame.wavelet, size)
        self._shares = bed_shares(frame, survey.offset_m, survey.source, survey.receiver)

    def model(self, beds: Floats) -> Floats:
        records = np.zeros(self._shape, np.float32)
        _spread(records, self._shares @ beds * self._gain, self._channel, self._at, _PULSES)
        return self._with_wavelet(records)[:, _TAPS // 2 :][:, : self._length]

    def adjoint(self, records: Floats) -> Floats:
        padded, traces = np.zeros(self._shape, np.float32), np.empty_like(self._gain)
        padded[:, _TAPS // 2 :][:, : self._length] = records
        _pick(self._with_wavelet(padded), traces, self._channel, self._at, _PULSES)
        return np.asarray(self._shares.T @ (traces * self._gain))

    def illumination(self, weights: Floats) -> Floats:
        """About the diagonal of adjoint · weights · modelling."""
        # Where moveout squeezes many samples into one, they all pull together.
        spacing = abs(np.gradient(self._at / _FRACTIONS, axis=1)).clip(1 / _MOST_SQUEEZE, 1)
        held = self.along_beds(weights) * self._gain**2 / spacing
        return np.asarray(abs(self._shares).T @ held, np.float32)

    def along_beds(self, records: Floats) -> Floats:
        """(trace, two-way time): the sample at which each echo arrives."""
        at = (self._at // _FRACTIONS).clip(max=self._length) - 1
        return np.asarray(records[self._channel[:, None], at])

    def _with_wavelet(self, records: Floats) -> Floats:
        return np.asarray(scipy.fft.irfft(scipy.fft.rfft(records) * self._wavelet))


def bed_shares(
    frame: Frame, offset_m: Floats, source: Floats, receiver: Floats
) -> scipy.sparse.csr_array:
    """(trace, bed): how much of each of the beds' traces goes into these ones."""
    parts = _by_offset(frame, offset_m), _by_place(frame, source), _by_place(frame, receiver)
    return scipy.sparse.hstack(parts, "csr", np.float32)


def _by_offset(frame: Frame, offset_m: Floats) -> scipy.sparse.csr_array:
    """Cubic interpolation, from the four nearest nodes."""
    step_m = _STEP_WAVELENGTHS * frame.layout.wavelength_m
    at, count = offset_m / step_m, int(frame.longest_offset_m / step_m) + 4
    nodes = (at.astype(int) - 1).clip(0)[:, None] + np.arange(4)
    away = at[:, None] - nodes
    weights = [np.delete(away, n, 1).prod(axis=1) / d for n, d in enumerate((-6, 2, -2, 6))]
    return _rows(np.transpose(weights), nodes, count)


def _by_place(frame: Frame, places: Floats) -> scipy.sparse.csr_array:
    """Bilinear interpolation, between nodes spread evenly over the site's grid."""
    grid = frame.layout.grid
    low, high = grid.local(grid.centres()[frame.site_bins[[0, -1]]])
    steps = np.rint((high - low) / (_STEP_APERTURES * frame.layout.aperture_m)).astype(int)
    at = ((grid.local(places[:, :2]) - low) / (high - low).clip(grid.bin_m)).clip(0, 1) * steps
    corners = at.astype(int)[:, None] + np.array([(0, 0), (0, 1), (1, 0), (1, 1)])
    weights = (1 - abs(at[:, None] - corners)).prod(axis=-1)
    nodes = np.minimum(corners, steps) @ np.array([1, steps[0] + 1])
    return _rows(weights, nodes, int(np.prod(steps + 1)))


def _rows(weights: Floats, nodes: Integers, count: int) -> scipy.sparse.csr_array:
    row, column = np.nonzero(weights)
    entries = weights[row, column], (row, nodes[row, column])
    return scipy.sparse.csr_array(entries, shape=(len(nodes), count))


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
