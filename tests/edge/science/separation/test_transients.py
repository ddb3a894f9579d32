"""A change of tones over an earth of a few delays, whose shots are known in closed form."""

import numpy as np
import pytest

from edge.science.separation.echoes import Echoes, Framing, group_of
from edge.science.separation.step import separate
from edge.science.separation.window import Window
from survey.settings.tones import Tones
from survey.wavelet import wavelet_spectrum

RATE, PERIOD, STEP, BURST, LEAD = 500, 1000, 6000, 5500, 5000
TONES = Tones(sample_rate_hz=RATE, period_s=2, band_hz=(5, 185), dwell_s=12)
FRAMING = Framing(wavelet_spectrum(TONES), PERIOD, RATE)
# (source, receiver, arrival). The last is so late that it could be taken for ringing before zero.
DELAYS = np.array([[[10, 300], [150, 960]], [[60, 400], [200, 700]]])
GAINS = np.array([1, 0.05])
TIME = np.arange(-LEAD - PERIOD, STEP)


def shots_of(gains, delays=DELAYS):
    phase = np.exp(-2j * np.pi * delays[..., None] * np.arange(PERIOD // 2 + 1) / PERIOD)
    return np.fft.irfft(FRAMING.wavelet * (gains @ phase), PERIOD).astype(np.float32)


def cleaned(shots, gains=GAINS, delays=DELAYS, loudness=100, ahead=0):
    """What is left of the sources, in deviations of the noise."""
    lines = np.where(TIME < 0, [[120], [190]], [[150], [230]])
    pilots = loudness * np.sin(2 * np.pi * lines * (TIME % STEP) / PERIOD) * (TIME % STEP < BURST)
    noise = np.random.default_rng(1).normal(size=(2, len(TIME)))
    heard = noise.copy()
    for (source, receiver, arrival), delay in np.ndenumerate(delays):
        heard[receiver, delay:] += gains[arrival] * pilots[source, :-delay]
    window = Window(0, np.vstack([heard, pilots]).astype(np.float32), np.zeros(4))
    stop = PERIOD + LEAD - (STEP - BURST)
    if ahead:  # a gap leaves too short a stretch before the stop, which is then predicted too
        window.samples[:, stop - 1900 : stop - 1800] = np.nan
    echoes = None if shots is None else Echoes(FRAMING, lambda: iter([group_of(shots, FRAMING)]))
    passive = separate(window, 2, np.arange(2), PERIOD, 2.0, LEAD, echoes).passive
    return (passive.samples - noise[:, PERIOD:])[:, stop - PERIOD - ahead : LEAD + PERIOD]


def test_shots_give_back_most_of_the_ringing_and_leave_less_than_the_noise():
    assert np.isfinite(cleaned(None)).mean() < 0.05
    left = cleaned(shots_of(GAINS))
    assert np.isfinite(left).mean() > 0.7
    assert np.sqrt(np.nanmean(left**2)) < 0.3


def test_a_late_arrival_on_a_near_trace_is_not_taken_for_ringing_ahead_of_it():
    gains, delays = np.array([1, 0.004]), np.array([[[10, 900], [150, 500]], DELAYS[1]])
    left = cleaned(shots_of(gains, delays), gains, delays, loudness=2000, ahead=200)
    assert np.isfinite(left[:, :50]).all()
    assert np.nanmax(abs(left[0, :200])) < 1


@pytest.mark.parametrize("fault", ["stale", "missing"])
def test_bad_shots_cost_time_and_not_cleanliness(fault):
    shots = shots_of(1.1 * GAINS if fault == "stale" else GAINS)
    if fault == "missing":
        shots[0, 1] = np.nan
    left = cleaned(shots)
    assert np.isfinite(left).sum() < np.isfinite(cleaned(shots_of(GAINS))).sum()
    assert np.sqrt(np.nanmean(left**2)) < 0.5
