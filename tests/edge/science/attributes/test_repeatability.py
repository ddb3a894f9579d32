import numpy as np
import pytest

from edge.science.attributes.repeatability import nrms_pct, predictability_pct


def test_unrelated_noise():
    base, monitor = np.random.default_rng(1).normal(size=(2, 1, 40_000))
    assert nrms_pct(base, monitor) == pytest.approx(100 * np.sqrt(2), abs=1)
    assert predictability_pct(base, monitor) < 0.1


def test_predictability_stays_within_its_range_for_any_two_tones():
    turns = np.random.default_rng(2).uniform(0, np.pi, (2, 5000, 1))
    measured = predictability_pct(*np.sin(turns * np.arange(1, 60)))
    assert 0 <= measured.min() < 1
    assert 99 < measured.max() <= 100 + 1e-9
