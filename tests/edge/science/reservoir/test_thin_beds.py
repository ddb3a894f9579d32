import numpy as np
import pytest

from benchmarks.builders.beds import CASES, CHANGE, EDGES, WAVELET, WINDOW, recover
from edge.science.reservoir.thin_beds import invert


@pytest.mark.parametrize("case", CASES)
def test_with_no_noise_every_cell_comes_back(case):
    true, found = recover(*CASES[case])
    assert found.change[0] == pytest.approx(true, abs=0.003)
    assert (found.top[0], found.base[0]) == (102, 102 + len(CASES[case][1]))


@pytest.mark.parametrize("case", CASES)
def test_with_a_fifth_of_noise_the_size_and_thickness_come_back(case):
    _, found = recover(*CASES[case], noise=0.2, trials=100)
    assert np.median(abs(found.peak - CHANGE)) < 0.015
    assert np.median(found.base - found.top) == pytest.approx(len(CASES[case][1]), abs=1)
    if CASES[case][0] != "block":
        actual, stated = (np.linalg.norm(e) for e in (found.peak - CHANGE, found.error))
        assert 0.6 < stated / actual < 1.6


def test_two_blocks_of_opposite_sign():
    true, found = recover("block", np.r_[np.ones(10), np.zeros(6), -0.5 * np.ones(10)])
    assert found.change[0] == pytest.approx(true, abs=0.005)


@pytest.mark.parametrize("shape", ["block", "thin", "ramp"])
@pytest.mark.parametrize("traces", [0, 2])
def test_no_difference_is_no_change(shape, traces):
    silence = np.zeros((traces, WINDOW.stop - WINDOW.start))
    found = invert(silence, WINDOW, EDGES[:12], WAVELET, WAVELET, shape)
    assert found.change.shape == (traces, 11)
    assert not found.change.any()
