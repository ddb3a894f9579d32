"""Plane waves across sixteen receivers, 16 m apart: the slow ones are badly aliased."""

import numpy as np
import pytest

from edge.science.conditioning.mutes import shear_cone_mute
from edge.science.conditioning.radon import pick_plane_waves, slow_part

RATE_HZ, ALONG_M, TIME_S = 500, 16.0 * np.arange(16), np.arange(450) / 500


def wave(time_s, speed):
    phase = (np.pi * 60 * (TIME_S - time_s - (ALONG_M[:, None] - 120) / speed)) ** 2
    return (1 - 2 * phase) * np.exp(-phase)


REFLECTIONS = wave(0.3, np.inf) - wave(0.42, 6000) + 0.5 * wave(0.6, -2500)


def filtered(gather, learnt_on):
    picks = pick_plane_waves(learnt_on, ALONG_M, RATE_HZ, (5, 185))
    return gather - slow_part(gather, ALONG_M, picks, RATE_HZ, 185)


@pytest.mark.parametrize("speed", [500, -1000, 1300])
def test_a_slow_wave_goes_though_it_has_drifted_since_the_baseline(speed):
    baseline, warmer = (REFLECTIONS + 3 * g * wave(t, speed) for g, t in ((1, 0.45), (1.1, 0.451)))
    left = filtered(warmer, baseline) - REFLECTIONS
    assert np.linalg.norm(left) < 0.1 * np.linalg.norm(warmer - REFLECTIONS)


def test_reflections_keep_their_amplitudes():
    left = filtered(REFLECTIONS, REFLECTIONS + 3 * wave(0.45, 1000))
    assert np.vdot(left, REFLECTIONS) / np.sum(REFLECTIONS**2) == pytest.approx(1, abs=0.02)


def test_the_filter_is_linear():
    a, b = np.random.default_rng(0).normal(size=(2, *REFLECTIONS.shape))
    baseline = REFLECTIONS + wave(0.45, 800)
    together = filtered(a + 2 * b, baseline)
    assert together == pytest.approx(filtered(a, baseline) + 2 * filtered(b, baseline), abs=1e-4)


def test_the_shear_mute_takes_the_cone_and_nothing_else():
    weight = shear_cone_mute(np.array([0.2, 0.35, 0.38, 0.5]), np.array([120.0]), (330, 370))
    assert weight.tolist() == [[1, 0, 0, 1]]
