import datetime as dt

import numpy as np
import pytest

from edge.science.attributes.maps import DayAttributes
from edge.science.reservoir import detection, fluids
from edge.science.reservoir.fluids import Fluid
from edge.science.reservoir.rock import Pores, Rock
from sim.earth.steam import SteamChamber
from survey.errors import GroundtoneError
from survey.grid import Grid

SAND = Rock(0.323, 36, 2650, 8.93, 4.58)


def test_zhangs_steamed_and_cold_sand():
    parts = [(Fluid(810, 0.38), 0.2), (Fluid(777.37, 0.92), 0.15), (Fluid(25.35, 0.0063), 0.65)]
    hot = SAND.filled_with(fluids.mixture(parts))
    assert (hot.bulk_gpa, hot.density, hot.vp, hot.vs) == pytest.approx(
        (8.95, 1891, 2820, 1556), rel=1e-3
    )
    assert SAND.filled_with(Fluid(1000, 2.48)).bulk_gpa == pytest.approx(12.9, rel=1e-3)


@pytest.mark.parametrize(
    ("celsius", "mpa", "density", "gpa"),
    [(198, 5.2, 831, 0.71), (166, 4.9, 857, 0.93), (81, 4.3, 930, 1.70)],
)
def test_zhangs_heavy_oil(celsius, mpa, density, gpa):
    oil = fluids.oil(980, celsius, mpa)
    assert (round(oil.density), round(oil.bulk_gpa, 2)) == (density, gpa)


def test_zhangs_water_and_steam_are_those_that_boil_at_5_mpa():
    water, steam = fluids.brine(0, 264, 5), fluids.steam(5)
    assert (water.density, water.bulk_gpa) == pytest.approx((777.37, 0.92), rel=2e-3)
    assert (steam.density, steam.bulk_gpa) == pytest.approx((25.35, 0.0063), rel=2e-3)


def test_brine_as_salty_as_the_sea_is_like_it():
    sea = fluids.brine(35_000, 20, 0.101)
    assert (sea.density, sea.speed) == pytest.approx((1024.8, 1521.5), rel=4e-3)


def test_thin_gas_is_ideal_and_dense_gas_is_not():
    ideal_per_mpa = 1e6 * 0.01604 / (8.3145 * 300)
    assert fluids.gas(0.557, 26.85, 0.1).density == pytest.approx(0.1 * ideal_per_mpa, rel=0.02)
    assert fluids.gas(0.557, 26.85, 10).density == pytest.approx(
        10 * ideal_per_mpa / 0.855, rel=0.02
    )


def test_gassmann_has_the_right_limits():
    assert SAND.filled_with(Fluid(0, 1e-9)).bulk_gpa == pytest.approx(8.93)
    assert SAND.filled_with(Fluid(2650, 36)).bulk_gpa == pytest.approx(36)
    mud = Rock(0.4, 36, 2650, 0, 0).filled_with(Fluid(1000, 2.25))
    assert mud.bulk_gpa == pytest.approx(1 / (0.4 / 2.25 + 0.6 / 36))


def test_the_simulated_chamber_is_the_sand_that_it_says_it_is():
    cold, warm = (SAND.filled_with(Pores(celsius, 3, oil=0.8).fluid) for celsius in (15, 76))
    steam, day = SteamChamber((0, 0), 100, dt.date(2025, 1, 1), 5), dt.date(2026, 1, 1)
    assert steam.velocity_change(day, np.zeros(2)) == pytest.approx(warm.vp / cold.vp - 1, rel=0.02)
    true = warm.impedance / cold.impedance - 1
    assert steam.impedance_change(day, np.zeros(2)) == pytest.approx(true, rel=0.02)


@pytest.mark.parametrize(
    ("pores", "cause"),
    [
        ((264, 5, 0.8, 0.65), "more than 1"),
        ((200, 5, 0.2, 0.65), "is at 264 °C, not 200"),
        ((300, 5, 0.8), "boils at 264 °C"),
        ((300, 25, 0.2, 0.6), "critical pressure"),
    ],
)
def test_impossible_pores_are_refused(pores, cause):
    with pytest.raises(GroundtoneError, match=cause):
        Pores(*pores)


def test_noise_is_measured_through_a_steady_change():
    rng, grid = np.random.default_rng(1), Grid((0, 0), 90, 10, 1, 400)
    days = [
        DayAttributes(None, grid, np.arange(400), {"a": 5 * day + 0.3 * rng.standard_normal(400)})
        for day in range(30)
    ]
    assert detection.daily_noise(days, "a") == pytest.approx(0.3, rel=0.05)
    assert np.isnan(detection.daily_noise(days[:4], "a"))


def test_days_to_see_a_change():
    # 3·√(1/N + 1/12) is under 1 from N = 36 on.
    assert detection.days_to_see(-1.001, 1, baseline_days=12) == 36
    assert detection.days_to_see(10, 1, baseline_days=12) == 1
    assert detection.days_to_see(0.8, 1, baseline_days=12) is None
    assert detection.days_to_see(0, 0, baseline_days=12) is None
