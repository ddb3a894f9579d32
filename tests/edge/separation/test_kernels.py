import numpy as np
import pytest

from edge.separation.kernels import fold, residual_power, subtract

START, PERIOD, PERIODS = 7, 20, 5


@pytest.fixture
def samples():
    return np.random.default_rng(1).normal(size=(3, 130)).astype(np.float32)


def periods_of(samples):
    return samples[:, START : START + PERIODS * PERIOD].reshape(-1, PERIODS, PERIOD)


def test_fold_sums_each_half_and_never_reads_a_period_of_no_weight(samples):
    weights = np.random.default_rng(2).random((3, PERIODS))
    samples[1, START + PERIOD + 3], weights[1, 1] = np.nan, 0
    weighted = np.nan_to_num(periods_of(samples)) * weights[..., None]
    expected = np.stack([weighted[:, :3].sum(axis=1), weighted[:, 3:].sum(axis=1)], axis=1)
    np.testing.assert_allclose(fold(samples, START, PERIOD, weights), expected, atol=1e-5)


def test_residual_power_is_that_of_the_first_difference_and_nan_for_a_gap(samples):
    model = np.random.default_rng(3).normal(size=(3, PERIOD)).astype(np.float32)
    samples[2, START + 45] = np.nan
    expected = np.sum(np.diff(periods_of(samples) - model[:, None]) ** 2, axis=-1) / PERIOD
    assert np.isnan(expected).sum() == 1
    np.testing.assert_allclose(residual_power(samples, START, PERIODS, model), expected, rtol=1e-5)


def test_subtract_reaches_into_a_last_short_period_and_no_further(samples):
    model = np.random.default_rng(4).normal(size=(3, PERIOD)).astype(np.float32)
    expected = samples.copy()
    expected[:, START:120] -= np.tile(model, 6)[:, : 120 - START]
    subtract(samples, START, 120, model)
    np.testing.assert_array_equal(samples, expected)
