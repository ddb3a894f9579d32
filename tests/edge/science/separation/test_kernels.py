import numpy as np
import pytest

from edge.science.separation.kernels import median_power, subtract, weigh_and_fold

START, PERIOD, PERIODS = 7, 20, 5


@pytest.fixture
def samples():
    return np.random.default_rng(1).normal(size=(3, 130)).astype(np.float32)


def periods_of(samples):
    return samples[:, START : START + PERIODS * PERIOD].reshape(-1, PERIODS, PERIOD)


def test_each_half_is_summed_by_inverse_power_and_a_period_with_a_gap_is_left_out(samples):
    model = np.random.default_rng(3).normal(size=(3, PERIOD)).astype(np.float32)
    samples[1, START + PERIOD + 3] = samples[2, ::PERIOD] = np.nan
    power = np.sum(np.diff(periods_of(samples) - model[:, None]) ** 2, axis=-1) / PERIOD
    weights = np.nan_to_num(1 / power)
    weights[:2] /= weights[:2].sum(axis=1, keepdims=True)
    weighted = np.nan_to_num(periods_of(samples)) * weights[..., None]
    halves = np.stack([weighted[:, :3].sum(axis=1), weighted[:, 3:].sum(axis=1)], axis=1)
    found = weigh_and_fold(samples, START + PERIOD * np.arange(PERIODS), model)
    for ours, expected in zip(found, (halves, weights, power), strict=True):
        np.testing.assert_allclose(ours, expected, atol=1e-5)


def test_subtract_reaches_into_a_last_short_period_and_no_further(samples):
    model = np.random.default_rng(4).normal(size=(3, PERIOD)).astype(np.float32)
    expected = samples.copy()
    expected[:, START:120] -= np.tile(model, 6)[:, : 120 - START]
    subtract(samples, START, 120, model)
    np.testing.assert_array_equal(samples, expected)


@pytest.mark.parametrize("members", [1, 2, 7, 16])
def test_median_power_agrees_with_numpy_and_is_nan_for_a_missing_channel(members):
    rng = np.random.default_rng(members)
    spectrum = rng.normal(size=(40, 120)).astype(np.float32).view(np.complex64)
    spectrum[1] = np.nan
    groups = rng.integers(60, size=(9, members))
    expected = np.median(abs(spectrum[:, groups]) ** 2, axis=-1)
    np.testing.assert_allclose(median_power(spectrum, groups), expected, rtol=1e-6)
