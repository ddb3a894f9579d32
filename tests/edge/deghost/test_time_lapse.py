"""Images that are a known sum of beds, weather, reservoir and noise."""

import numpy as np
import pytest

from edge.deghost.reghosting import with_baseline_ghosts
from edge.deghost.slow_change import weather_covariance
from edge.deghost.tiles import Tiles
from edge.deghost.time_lapse import Separation, predict_weather
from edge.deghost.weather import weather_indices

DAYS, BASELINE, BINS, SAMPLES, NOISE = 36, 12, 9, 40, 0.01
AGE = np.maximum(np.arange(DAYS) - BASELINE + 1, 0).astype(float)
ABOVE = slice(0, SAMPLES)
WHERE = Separation(ABOVE, ABOVE, slice(SAMPLES, 2 * SAMPLES), (35, 75), 250)


def weather_in(days, models, age, where, tiles):
    by_indices = weather_covariance(weather_indices(models, age == 0), days[..., where.above])
    return predict_weather(days, by_indices, age, where, tiles)


def cleaned(reservoir, seed, gaps=0.0, overburden=0 * AGE, noisiness=1):
    """Today's change less its predicted weather, and the pattern of the reservoir's change."""
    rng = np.random.default_rng(seed)
    wetness = np.linspace(0, 4, DAYS) + rng.exponential(1, DAYS) * (rng.random(DAYS) < 0.4)
    wetness -= wetness[:BASELINE].mean()
    upper, lower, pattern = rng.normal(size=(3, BINS, SAMPLES))

    def images(imprint, change):
        signal = np.multiply.outer(wetness, imprint) + np.multiply.outer(change, pattern)
        return signal + NOISE * np.reshape(noisiness, (-1, 1, 1)) * rng.normal(size=signal.shape)

    models = np.outer(wetness, rng.normal(size=300)) + 1e-3 * rng.normal(size=(DAYS, 300))
    models[rng.random(models.shape) < gaps] = np.nan
    days = np.dstack([images(upper, overburden), images(lower, reservoir)])
    beds = 10 * rng.normal(size=days.shape[1:])
    weather = weather_in(beds + days, models, AGE, WHERE, Tiles(1, BINS))
    image = days[-1] - weather - days[:BASELINE].mean(axis=0)
    return image[:, WHERE.above if overburden.any() else WHERE.target], pattern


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


@pytest.mark.parametrize("seed", range(3))
def test_a_leak_into_the_overburden_is_not_taken_for_weather(seed):
    image, pattern = cleaned(0 * AGE, seed, overburden=AGE / AGE[-1])
    assert np.vdot(image, pattern) / np.vdot(pattern, pattern) == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize("noisy_day", [BASELINE + 2, DAYS - 3])
def test_one_very_noisy_day_spoils_no_other(noisy_day):
    noisiness = np.where(np.arange(DAYS) == noisy_day, 300, 1)
    usual, after = (cleaned(AGE / AGE[-1], 0, noisiness=n) for n in (1, noisiness))
    assert np.std(np.subtract(*after)) < 1.5 * np.std(np.subtract(*usual))


@pytest.mark.parametrize(("gaps", "most"), [(0, 1.5), (0.05, 3)])
def test_weather_three_hundred_times_the_noise_is_taken_out(gaps, most):
    assert cleaned(0 * AGE, 0, gaps)[0].std() < most * NOISE


def test_still_weather_has_no_indices():
    assert weather_indices(np.ones((10, 50)), np.arange(10) < 5).shape == (10, 0)


@pytest.mark.parametrize("shape", [(1, 24), (10, 12)], ids=["line", "area"])
def test_a_storm_three_times_any_shower_leaves_the_change_with_the_baselines_ghost(shape):
    rng, hz, age = np.random.default_rng(0), np.fft.rfftfreq(512, 1 / 500), AGE[:20]
    where = Separation(slice(60, 260), slice(180, 230), slice(280, 400), (20, 170), 500)
    wetness = np.append(rng.random(19), 3)
    ghosts = 1 - 0.7 * np.exp(-2j * np.pi * np.outer(0.03 + 0.0008 * wetness, hz))
    wavelet = np.interp(hz, [5, 25, 150, 185], [0, 1, 1, 0])
    beds, change = rng.normal(size=(2, np.prod(shape), 512))
    change *= 0.1 * (abs(np.arange(512) - 340) < 50)
    earth = np.fft.rfft(beds + np.multiply.outer(age / age[-1], change)) * wavelet
    days = np.fft.irfft(earth * ghosts[:, None]) + 1e-4 * rng.normal(size=(20, *beds.shape))
    models, base = np.hstack([ghosts.real, ghosts.imag]), days[age == 0].mean(axis=0)

    weather = weather_in(days, models, age, where, Tiles(*shape))
    image = with_baseline_ghosts(days[-1], base, weather, where, Tiles(*shape))

    truth = np.fft.irfft(earth[-1] * ghosts[age == 0].mean(axis=0))
    raw, subtracted, restored = (
        np.std((one - truth)[:, where.target]) / np.std((truth - base)[:, where.target])
        for one in (days[-1], days[-1] - weather, image)
    )
    assert raw > 5
    assert restored < min(0.25, subtracted / 2)


def test_blank_bins_and_days_that_repeat_exactly_hold_no_weather():
    days = np.zeros((DAYS, 80, 2 * SAMPLES), np.float32)
    days[:, :8] = np.random.default_rng(0).normal(size=(8, 2 * SAMPLES))
    weather = weather_in(days, np.ones((DAYS, 5)), AGE, WHERE, Tiles(1, 80))
    image = with_baseline_ghosts(days[-1], days[0], weather, WHERE, Tiles(1, 80))
    assert image == pytest.approx(days[-1], abs=1e-5)
