"""B: from each source's own traces to what the channels recorded.

    record(t) = Σ (w * trace)(t − delay)    over the traces that share its channel

w is a zero-phase wavelet. Delays need not be whole samples.
"""

import numpy as np
import scipy.fft
import scipy.sparse

from edge.science.joint.frame import resampled
from edge.science.joint.survey import Survey
from survey.arrays import Floats

_RINGING = 128


class Blending:
    """The blending operator. `wavelet` is a gain at even steps from zero to Nyquist."""

    def __init__(self, survey: Survey, rate_hz: int, trace_length: int, wavelet: Floats) -> None:
        self._lengths = trace_length, survey.records.shape[1]
        delay = survey.delay_s * rate_hz
        span = max(trace_length + delay.max(), self._lengths[1]) - min(delay.min(), 0)
        self._size = 2 * scipy.fft.next_fast_len(int(span + _RINGING) // 2, real=True)
        frequency = scipy.fft.rfftfreq(self._size)
        self._gain = resampled(wavelet, self._size)
        delays, self._firing = np.unique(delay, return_inverse=True)
        self._shifts = np.exp(-2j * np.pi * np.outer(delays, frequency)).astype(np.complex64)
        self._channel, traces = survey.channel, np.arange(len(delay))
        self._sum = scipy.sparse.csr_array((np.ones(len(traces), "f4"), (survey.channel, traces)))

    def blend(self, traces: Floats) -> Floats:
        spectra = scipy.fft.rfft(traces, self._size) * self._shifts[self._firing]
        records = scipy.fft.irfft(self._sum @ spectra * self._gain, self._size)
        return np.asarray(records[:, : self._lengths[1]])

    def comb(self, records: Floats) -> Floats:
        """Pseudo-deblend, the adjoint: each trace is its channel from its source's firing on."""
        spectra = (scipy.fft.rfft(records, self._size) * self._gain)[self._channel]
        traces = scipy.fft.irfft(spectra * self._shifts[self._firing].conj(), self._size)
        return np.asarray(traces[:, : self._lengths[0]])
