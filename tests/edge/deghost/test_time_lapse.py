"""Images that are a known sum of weather, reservoir and noise."""

import numpy as np
import pytest

from edge.deghost.time_lapse import predict_weather, weather_covariance
from edge.deghost.weather import weather_indices

DAYS, BASELINE, BINS, SAMPLES, NOISE = 36, 12, 9, 40, 0.01
AGE = np.maximum(np.arange(DAYS) - BASELINE + 1, 0).astype(float)


def cleaned(reservoir, seed, gaps=0.0):
    """Today's image less its predicted weather, and the pattern of the reservoir's change."""
    rng = np.random.default_rng(seed)
    wetness = np.linspace(0, 4, DAYS) + rng.exponential(1, DAYS) * (rng.random(DAYS) < 0.4)
    wetness -= wetness[:BASELINE].mean()
    upper, lower, pattern = rng.normal(size=(3, BINS, SAMPLES))

    def images(imprint, change):
        signal = np.multiply.outer(wetness, imprint) + np.multiply.outer(change, pattern)
        return signal + NOISE * rng.normal(size=signal.shape)

    models = np.outer(wetness, rng.normal(size=300)) + 1e-3 * rng.normal(size=(DAYS, 300))
    models[rng.random(models.shape) < gaps] = np.nan
    weather = weather_covariance(weather_indices(models, AGE == 0), images(upper, 0 * AGE))
    days = images(lower, reservoir)
    return days[-1] - predict_weather(days, weather, AGE, slice(None), (1, BINS)), pattern


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    "reservoir",
    [AGE / AGE[-1], 1 - np.exp(-AGE / 4), 1.0 * (AGE[-1] == AGE)],
    ids=["drifting with the season", "levelling off", "new today"],
)
def test_the_reservoir_is_kept(reservoir, seed):
    image, pattern = cleaned(reservoir, seed)
    assert np.vdot(image, pattern) / np.vdot(pattern, pattern) == pytest.approx(1, abs=0.05)
    assert np.std(image - pattern) < 0.08


@pytest.mark.parametrize(("gaps", "most"), [(0, 1.5), (0.05, 3)])
def test_weather_three_hundred_times_the_noise_is_taken_out(gaps, most):
    assert cleaned(0 * AGE, 0, gaps)[0].std() < most * NOISE


def test_still_weather_has_no_indices():
    assert weather_indices(np.ones((10, 50)), np.arange(10) < 5).shape == (10, 0)
