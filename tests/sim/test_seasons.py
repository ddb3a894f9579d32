"""The soil through a year, and the ghosts that pass through it."""

import datetime as dt
from dataclasses import replace

import numpy as np
import pytest

from sim.campaign import daily_shots
from sim.earth.climate import Climate
from sim.earth.layered import Profile
from sim.earth.soil import DEPTH_M, Soil
from sim.earth.tremors import Rock, Tremor
from sim.playback import Playback
from survey.clock import SECOND, midnight
from tests.support.earths import day, drop_direct_waves, earth_with

XY = np.random.default_rng(0).uniform(0, 1000, (30, 2))
WINTER, SUMMER = dt.date(2026, 2, 10), dt.date(2025, 8, 10)


class NoSoil(Soil):
    def profile(self, day, xy):
        return Profile(*(np.full((1, len(xy)), value) for value in (DEPTH_M, 1700, 2000)), np.inf)


class Mirrors:
    """A surface whose gain and delay change along x, both as a soil and as a weather."""

    def surface(self, day, xy):
        return -0.9 + xy[:, 0] / 300, 0.002 + xy[:, 0] / 20_000

    def reflection(self, day, xy, hz, velocity_below):
        gain, delay_s = self.surface(day, xy)
        return gain[:, None] * np.exp(-2j * np.pi * np.outer(delay_s, hz))


def rms(values):
    return np.sqrt(np.mean(np.square(values, dtype=float)))


def two_way_s(profile):
    return 2 * np.sum(profile.thickness_m / profile.velocity, axis=0)


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_a_year_moves_the_water_table_and_freezes_the_top(seed):
    soil = Soil(seed)
    table_m = np.array([soil.water_table_m(day(n), XY) for n in range(0, 365, 14)])
    assert np.ptp(table_m, axis=0) / 2 == pytest.approx(0.5, abs=0.25)
    assert (soil.water_table_m(WINTER, XY) < soil.water_table_m(SUMMER, XY)).all()
    top_m, base_m = soil.ice_m(WINTER, XY)
    assert ((top_m < base_m) & (base_m < 0.8)).all()
    assert not np.any(soil.ice_m(SUMMER, XY))
    assert (two_way_s(soil.profile(SUMMER, XY)) - two_way_s(soil.profile(WINTER, XY)) > 1e-3).all()


def test_a_shower_slows_the_top_layer_at_once():
    soil = Soil(1)
    rain_m = Climate(1).rain_m(day(150), 60, XY[:1])[::-1, 0]
    top = np.array([soil.profile(day(n), XY[:1]).velocity[0, 0] for n in range(90, 151)])
    assert np.corrcoef(rain_m, np.diff(top))[0, 1] < -0.8


def test_soil_is_smooth_in_both_directions_and_belongs_to_its_place():
    soil, hz = Soil(1), np.arange(20.0, 180)
    here = soil.reflection(SUMMER, XY, hz, 1700)
    for way in np.eye(2):
        near, far = (abs(soil.reflection(SUMMER, XY + m * way, hz, 1700) - here) for m in (1, 100))
        assert rms(near) < 0.02 < 0.1 < rms(far)
    assert soil.reflection(SUMMER, XY[3:4], hz, 1700)[0] == pytest.approx(here[3], abs=1e-5)


def test_with_no_soil_the_surface_only_turns_the_sign():
    reflection = NoSoil(1).reflection(SUMMER, XY, np.arange(200.0), 1700)
    assert reflection == pytest.approx(-1, abs=1e-5)


def test_each_ghost_takes_the_filter_of_its_own_end(tmp_path, monkeypatch):
    """A filter that is only a gain and a delay gives what the rays give with those."""
    drop_direct_waves(monkeypatch)
    places = {"sources": [(90, 0, 25)], "receivers": [(x, 0, 9) for x in (70, 85, 110)]}
    earth = earth_with(tmp_path, **places)
    filtered, traced = replace(earth, soil=Mirrors()), replace(earth, weather=Mirrors())
    first, second = (daily_shots(each, SUMMER, 0)[..., 25:120] for each in (filtered, traced))
    # Rays take the delay as more depth, and so spread a little more.
    assert rms(first - second) < 0.04 * rms(second)

    tremor = Tremor(midnight(SUMMER), 50, 10, 250, 100)
    first, second = (Rock(each).heard(tremor)[1] for each in (filtered, traced))
    # And the rock absorbs a little over that delay.
    assert rms(first - second) < 0.02 * rms(second)


def test_seasons_are_asked_for_and_keep_the_noise_level(tmp_path):
    plain, seasonal = earth_with(tmp_path / "a"), earth_with(tmp_path / "b", "seasons = true")
    assert (plain.soil, plain.leak) == (None, None)
    noises = [daily_shots(e, SUMMER) - daily_shots(e, SUMMER, 0) for e in (plain, seasonal)]
    assert rms(noises[1]) == pytest.approx(rms(noises[0]), rel=0.1)


def test_any_day_can_be_made_again(tmp_path):
    earth = earth_with(tmp_path, "seasons = true")
    summer, winter, again = (daily_shots(earth, when) for when in (SUMMER, WINTER, SUMMER))
    assert np.array_equal(summer, again)
    assert rms(winter - summer) > 0.2 * rms(summer)


def test_live_records_come_from_the_same_earth(tmp_path, monkeypatch):
    lines = "injection_start = 2025-04-02", "injection_schedule = {2026-02-01 = 0}"
    earth = earth_with(tmp_path, "seasons = true", "leak_start = 2025-05-01", *lines)
    site, start_ns = earth.site, midnight(WINTER)
    playback, period = Playback(site, start_ns), site.settings.tones.period_samples
    monkeypatch.setattr("sim.earth.noise.GROUND_COUNTS", 0)
    segments = playback.record(start_ns + SECOND, start_ns + 2 * SECOND)
    spectra = np.fft.rfft([segment.samples[:period] for segment in segments])
    heard, pilots = np.split(spectra, [len(site.receivers)])
    for source, line in enumerate(abs(pilots).argmax(axis=1)):
        true = np.fft.rfft(earth.response(WINTER, source))[:, line]
        assert heard[:, line] / pilots[source, line] == pytest.approx(true, rel=0.01)
