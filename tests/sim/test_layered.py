"""A stack's reflection, against closed forms."""

import numpy as np
import pytest

from sim.earth.layered import Profile

HZ = np.arange(0, 250.0)
BELOW = 1700 * 2000


def reflection(*layers, quality=np.inf, hz=HZ):
    """Each layer is a thickness, a velocity and a density."""
    return Profile(*np.array(layers, float).T[..., None], quality).reflection(hz, BELOW)[0]


def test_no_contrast_leaves_the_free_surface_and_a_delay():
    expected = -np.exp(-2j * np.pi * HZ * 6 / 1700)
    assert reflection((1, 1700, 2000), (2, 1700, 2000)) == pytest.approx(expected, abs=1e-5)


def test_one_layer_is_a_transmission_line_with_a_shorted_end():
    impedance = 1j * 400 * 1600 * np.tan(2 * np.pi * HZ * 2.1 / 400)
    expected = (impedance - BELOW) / (impedance + BELOW)
    assert reflection((2.1, 400, 1600)) == pytest.approx(expected, abs=1e-4)


def test_a_layer_with_no_thickness_is_not_there():
    with_crust = reflection((0, 2000, 1800), (2, 400, 1600), quality=10)
    assert with_crust == pytest.approx(reflection((2, 400, 1600), quality=10), abs=1e-4)


def test_only_a_lossy_stack_keeps_any_energy():
    layers = (0.4, 2000, 1800), (1.5, 420, 1700), (1.1, 1600, 2000)
    assert abs(reflection(*layers)) == pytest.approx(1, abs=1e-4)
    assert (abs(reflection(*layers, quality=15))[5:] < 1).all()


def test_the_loss_is_that_of_its_quality_factor():
    kept = abs(reflection((17, 1700, 2000), quality=20)[100])
    assert kept == pytest.approx(np.exp(-np.pi * 100 * 0.02 / 20), rel=1e-3)


def test_a_thick_lossy_layer_hides_the_surface():
    step = (400 * 1600 - BELOW) / (400 * 1600 + BELOW)
    assert reflection((100, 400, 1600), quality=5)[50:] == pytest.approx(step, abs=1e-5)


def test_nothing_comes_back_early():
    hz = np.fft.rfftfreq(4000, 1e-4)
    echo = np.fft.irfft(reflection((17, 1700, 2000), quality=5, hz=hz))
    assert abs(echo[:140]).max() < 1e-3 * abs(echo).max()
