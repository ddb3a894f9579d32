"""The direct waves, fitted so that they can be subtracted.

Near a source they are hundreds of times the reflections, and their wavelet rings far beyond any
mute. Each is a few samples' worth of spikes, from just before the straight path to just after the
ghost. The wavelet being known, the spikes that fit the peak predict the ringing.
"""

import numpy as np
import scipy.fft

from edge.science.joint.blending import Blending
from edge.science.joint.frame import Frame
from edge.science.joint.survey import Survey
from survey.arrays import Floats

_MARGIN_SAMPLES = 3
# The weathering delays the ghost.
_LATE_S = 0.012
_CLEAR_S = 0.04
_DAMPING = 1e-6


class DirectWaves:
    def __init__(self, survey: Survey, frame: Frame) -> None:
        self._survey, self._rate_hz = survey, frame.layout.rate_hz
        self._wavelet = scipy.fft.irfft(frame.wavelet)
        self._length = min(frame.length, len(self._wavelet))
        speed, margin_s = frame.layout.spread.velocity.near_surface, _MARGIN_SAMPLES / self._rate_hz
        down_m, up_m = survey.source[:, 2], survey.receiver[:, 2]
        self._first_s = np.hypot(survey.offset_m, down_m - up_m) / speed - margin_s
        self._last_s = np.hypot(survey.offset_m, down_m + up_m) / speed + _LATE_S + margin_s
        # A wavelet also rings before its peak. A shot made from tones is one period, and has that
        # ringing at its end. The loudest channel shows which kind of record this is.
        loudest = int(abs(survey.records).max(axis=1).argmax())
        record = survey.records[loudest]
        left = [np.linalg.norm(record - self._fit(loudest, record, kind)) for kind in (True, False)]
        self._periodic = bool(left[0] <= left[1])

    def fit(self, records: Floats) -> Floats:
        """The direct waves in (channel, time) records, best given with few reflections left."""
        fitted = [self._fit(n, record, self._periodic) for n, record in enumerate(records)]
        return np.array(fitted, np.float32)

    def mask(self) -> Floats:
        """(channel, time) weights that are zero where the fit takes the reflections too."""
        survey = self._survey
        time_s = np.arange(survey.records.shape[1]) / self._rate_hz - survey.delay_s[:, None]
        clear_s = np.maximum(self._first_s[:, None] - time_s, time_s - self._last_s[:, None])
        mask = np.ones(survey.records.shape, np.float32)
        np.multiply.at(mask, survey.channel, np.sin(np.pi / 2 * (clear_s / _CLEAR_S).clip(0, 1)))
        return mask**4

    def _fit(self, channel: int, record: Floats, periodic: bool) -> Floats:
        survey, period = self._survey, len(self._wavelet)
        traces = np.flatnonzero(survey.channel == channel)
        spans = np.rint(np.array([self._first_s[traces], self._last_s[traces]]) * self._rate_hz)
        spikes = np.concatenate([np.arange(first, last + 1) for first, last in spans.T.astype(int)])
        owner = np.repeat(traces, (spans[1] - spans[0] + 1).astype(int))
        start, length = (0 * spikes, self._length) if periodic else (spikes - period // 2, period)
        pulses = self._wavelet.take(np.arange(length) + (start - spikes)[:, None], mode="wrap")
        # Each spike is given a channel of its own.
        ends = survey.source[owner], survey.receiver[owner]
        delay_s = survey.delay_s[owner] + start / self._rate_hz
        apart = Survey(record[None], np.arange(len(owner)), *ends, delay_s)
        waves = Blending(apart, self._rate_hz, length, np.ones(2)).blend(pulses).astype(float)
        gram = waves @ waves.T + _DAMPING * np.sum(self._wavelet**2) * np.eye(len(waves))
        return np.asarray(np.linalg.solve(gram, waves @ record) @ waves)
