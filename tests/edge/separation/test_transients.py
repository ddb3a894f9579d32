"""A change of tones over an earth of a few delays, whose shots are known in closed form."""

import numpy as np
import pytest

from edge.separation.echoes import Echoes, Framing, group_of
from edge.separation.step import separate
from edge.separation.window import Window
from survey.settings.tones import Tones
from survey.wavelet import wavelet_spectrum

RATE, PERIOD, STEP, BURST, LEAD = 500, 1000, 6000, 5500, 3000
TONES = Tones(sample_rate_hz=RATE, period_s=2, band_hz=(5, 185), dwell_s=12)
FRAMING = Framing(wavelet_spectrum(TONES), PERIOD, RATE)
# (source, receiver, arrival). The last is so late that it could be taken for ringing before zero.
DELAYS = np.array([[[10, 300], [150, 960]], [[60, 400], [200, 700]]])
GAINS = np.array([1, 0.05])
TIME = np.arange(-LEAD - PERIOD, STEP)


def shots_of(gains):
    phase = np.exp(-2j * np.pi * DELAYS[..., None] * np.arange(PERIOD // 2 + 1) / PERIOD)
    return np.fft.irfft(FRAMING.wavelet * (gains @ phase), PERIOD).astype(np.float32)


def cleaned(shots):
    """What is left of the sources, in deviations of the noise."""
    lines = np.where(TIME < 0, [[120], [190]], [[150], [230]])
    pilots = 100 * np.sin(2 * np.pi * lines * (TIME % STEP) / PERIOD) * (TIME % STEP < BURST)
    noise = np.random.default_rng(1).normal(size=(2, len(TIME)))
    heard = noise.copy()
    for (source, receiver, arrival), delay in np.ndenumerate(DELAYS):
        heard[receiver, delay:] += GAINS[arrival] * pilots[source, :-delay]
    window = Window(0, np.vstack([heard, pilots]).astype(np.float32), np.zeros(4))
    echoes = None if shots is None else Echoes(FRAMING, lambda: iter([group_of(shots, FRAMING)]))
    passive = separate(window, 2, np.arange(2), PERIOD, 2.0, LEAD, echoes).passive
    return (passive.samples - noise[:, PERIOD:])[:, LEAD - (STEP - BURST) : LEAD + PERIOD]


def test_shots_give_back_most_of_the_ringing_and_leave_less_than_the_noise():
    assert np.isfinite(cleaned(None)).mean() < 0.05
    left = cleaned(shots_of(GAINS))
    assert np.isfinite(left).mean() > 0.7
    assert np.sqrt(np.nanmean(left**2)) < 0.3


@pytest.mark.parametrize("fault", ["stale", "missing"])
def test_bad_shots_cost_time_and_not_cleanliness(fault):
    shots = shots_of(1.1 * GAINS if fault == "stale" else GAINS)
    if fault == "missing":
        shots[0, 1] = np.nan
    left = cleaned(shots)
    assert np.isfinite(left).sum() < np.isfinite(cleaned(shots_of(GAINS))).sum()
    assert np.sqrt(np.nanmean(left**2)) < 0.5
