import numpy as np
import pytest

from edge.store.arrays import without_noise_bits


@pytest.mark.parametrize("scale", [1e-9, 0.01, 300.0])
def test_rounding_is_small_beside_the_spread_whatever_the_outliers(scale):
    values = (scale * np.random.default_rng(0).standard_normal(5000)).astype(np.float32)
    values[:50] *= 1e6
    error = without_noise_bits(values) - values
    assert 0 < abs(error).max() <= np.ptp(np.percentile(values, [25, 75])) / 4096


@pytest.mark.parametrize(
    "values",
    [[], [np.nan], [0, 1, 1, 0], [0.3, 0.3, 0.3, 0.3, 0.7], [1, 70_001, 3, np.nan, -np.inf, 9999]],
)
def test_counts_flags_constants_and_gaps_are_kept(values):
    values = np.array(values, np.float32)
    np.testing.assert_array_equal(without_noise_bits(values), values)
