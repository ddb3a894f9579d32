"""Plane waves in closed form."""

import numpy as np
import pytest

from edge.science.deghost.calibration import measure_level, settle_levels
from edge.science.deghost.operator import upgoing

FREQUENCY_HZ = np.arange(0, 250.0)
DELAY_S = np.array([[3 / 1000], [0.0]])


def recorded(up, down, delay_s=DELAY_S):
    tau = np.exp(-2j * np.pi * delay_s[..., None] * FREQUENCY_HZ)
    return up * tau + down / tau


@pytest.mark.parametrize("delay_s", [DELAY_S, np.array([[10], [7], [0]]) / 1700])
def test_the_downgoing_wave_is_cancelled_exactly(delay_s):
    assert abs(upgoing(recorded(0, 1, delay_s), delay_s, FREQUENCY_HZ)).max() < 1e-12


def test_the_upgoing_wave_keeps_its_phase_and_away_from_the_notches_its_size():
    gain = upgoing(recorded(1, -0.7j), DELAY_S, FREQUENCY_HZ)[0]
    assert abs(gain.imag).max() < 1e-12
    assert gain.real[40:125] == pytest.approx(1, abs=0.01)
    assert gain.real[[0, 167]] == pytest.approx(0, abs=0.01)


def test_noise_does_not_blow_up_at_the_notches():
    impulses = np.eye(2, dtype=complex)[..., None] * np.ones(len(FREQUENCY_HZ))
    gains = upgoing(impulses, np.tile(DELAY_S, 2), FREQUENCY_HZ)
    assert np.linalg.norm(gains, axis=0).max() < 2.1


def test_sensitivity_and_delay_are_found_in_the_data():
    rng, frequency_hz = np.random.default_rng(1), np.arange(20, 170.0)
    gains, delays_s = rng.uniform(0.85, 1.15, 21), 3 / 1700 * rng.uniform(0.85, 1.15, 21)
    cosine, omega, measured = np.linspace(0.85, 1, 8), 2 * np.pi * frequency_hz, []
    for gain, delay_s in zip(gains, delays_s, strict=True):
        up = rng.normal(size=(8, 150, 2)) @ [1, 1j]
        tau = np.exp(-1j * delay_s * np.outer(cosine, omega))
        ghost = -0.7 * up * np.exp(-1j * 0.019 * np.outer(cosine, omega))
        pair = gain * (up * tau + ghost / tau), up + ghost
        measured.append(measure_level(*pair, 3 / 1700, cosine, frequency_hz))
    levels = settle_levels(np.array(measured), np.full(21, 3 / 1700), np.zeros((21, 2)))
    assert levels.sensitivity == pytest.approx(gains / np.median(gains), rel=0.05)
    assert np.std(levels.delay_s - delays_s) < 0.4 * np.std(delays_s)
