"""Every recorded channel, as the earth's answer to what the pillars really did."""

import datetime as dt
from collections.abc import Mapping

import numpy as np
import scipy.fft

from sim.drive_chain import DriveChain
from sim.earth.model import Earth
from sim.earth.noise import Noise
from sim.earth.seismicity import Seismicity
from sim.earth.volumetric import deafen_playing_modules
from survey.arrays import Complexes, Floats, Integers
from survey.clock import SECOND, day_of

PILOT_COUNTS_PER_V = 1000.0
_PILOT_NOISE_COUNTS = 10.0
_FULL_SCALE = 2**23 - 1


class Field:
    def __init__(
        self, earth: Earth, noise: Noise, chains: Mapping[str, DriveChain], seismicity: Seismicity
    ) -> None:
        self._earth, self._noise, self._chains, self._seismicity = earth, noise, chains, seismicity
        self._site = earth.site
        self._rate_hz = self._site.settings.tones.sample_rate_hz
        self._period = self._site.settings.tones.period_samples
        shape = self._period + 1, len(self._site.sources), len(self._site.receivers)
        self._transfers = np.zeros(shape, np.complex64)
        self._transfer_days: dict[int, dt.date] = {}

    def record(self, first: int, count: int) -> dict[str, Integers]:
        """Counts by stream, from a sample counted since 1970."""
        periods = -(-count // self._period)
        pilots = self._pilots(first - self._period, (periods + 1) * self._period)
        heard = self._propagate(pilots, day_of(first * SECOND // self._rate_hz))[:, :count]
        heard += self._noise.render(first, count)
        self._seismicity.add_to(heard, first)

        rng = np.random.default_rng([self._earth.seed, 5, first])
        monitored = pilots[:, self._period :][:, :count]
        deafen_playing_modules(self._site, heard, monitored)
        monitored = monitored + rng.normal(0, _PILOT_NOISE_COUNTS, monitored.shape)
        counts = np.clip(np.rint(np.vstack([heard, monitored])), -_FULL_SCALE, _FULL_SCALE)
        streams = self._site.receivers.streams + self._site.sources.streams
        return {s: row for s, row in zip(streams, counts.astype(np.int32), strict=True) if s}

    def _pilots(self, first: int, count: int) -> Floats:
        pilots = np.zeros((len(self._site.sources), count), np.float32)
        for row, source in enumerate(self._site.sources.ids):
            if chain := self._chains.get(source):
                pilots[row] = PILOT_COUNTS_PER_V * chain.voltage(first, count, self._rate_hz)
        return pilots

    def _propagate(self, pilots: Floats, day: dt.date) -> Floats:
        """Convolve by overlap-save. The first period of the pilots is only the earth's memory."""
        period, playing = self._period, np.flatnonzero(pilots.any(axis=1))
        if not len(playing):
            return np.zeros((len(self._site.receivers), pilots.shape[1] - period), np.float32)
        windows = np.lib.stride_tricks.sliding_window_view(pilots, 2 * period, axis=1)[:, ::period]
        heard = np.ascontiguousarray(scipy.fft.rfft(windows).T) @ self._transfers_on(day, playing)
        blocks = scipy.fft.irfft(np.ascontiguousarray(heard.T))[..., period:]
        return np.asarray(blocks.reshape(len(blocks), -1))

    def _transfers_on(self, day: dt.date, sources: Integers) -> Complexes:
        """(line, source, receiver). Only those of the given sources need be that day's."""
        for source in sources.tolist():
            if self._transfer_days.get(source) != day:
                response = self._earth.response(day, source)
                self._transfers[:, source] = scipy.fft.rfft(response, 2 * self._period).T
                self._transfer_days[source] = day
        return self._transfers
