"""Pressure and heat under an injector that stops, starts and blows down."""

import numpy as np
import pytest

from survey.errors import InputError
from tests.support.earths import day, earth_with

START = "injection_start = 2025-04-11"
# Days 70, 40 and 100, as the order in the file does not matter.
SCHEDULE = "injection_schedule = { 2025-06-10 = 0.5, 2025-05-11 = 0, 2025-07-10 = -1 }"


@pytest.fixture
def earth(tmp_path):
    return earth_with(tmp_path, START, SCHEDULE)


def shift_s(earth, number, reach):
    xy = np.array([earth.steam.centre]) + np.array([reach * earth.steam.radius_m, 0])
    return earth.time_shift_s(day(number), xy)[0]


def delay_s(change):
    return pytest.approx(0.02 * (1 / (1 + change) - 1), rel=1e-3)


def test_each_rate_holds_from_its_day(earth):
    rates = [earth.steam.rate(day(n)) for n in (9, 10, 39, 40, 70, 100)]
    assert rates == [0, 1, 1, 0, 0.5, -1]
    assert shift_s(earth, 9, 0) == 0


def test_far_from_the_well_the_shift_follows_the_rate_within_days(earth):
    full = -0.008 * np.cos(np.pi / 3) ** 2
    assert shift_s(earth, 39, 2 / 3) == delay_s(full)
    assert 0 < shift_s(earth, 46, 2 / 3) < 0.1 * shift_s(earth, 39, 2 / 3)
    assert shift_s(earth, 99, 2 / 3) == delay_s(full / 2)
    assert shift_s(earth, 130, 2 / 3) == delay_s(-full)
    assert shift_s(earth, 99, 1.01) == pytest.approx(0, abs=1e-12)


def test_heat_counts_the_steam_put_in_and_stays(earth):
    def heated(full_days):
        return -0.02 * (1 - np.exp(-full_days / 60))

    assert shift_s(earth, 39, 0) == delay_s(heated(30) - 0.008)
    assert shift_s(earth, 69, 0) == delay_s(heated(30))
    assert shift_s(earth, 99, 0) == delay_s(heated(45) - 0.004)
    assert shift_s(earth, 400, 0) == delay_s(heated(45) + 0.008)


def test_a_schedule_may_set_the_first_rate(tmp_path):
    earth = earth_with(tmp_path, START, "injection_schedule = { 2025-04-11 = 0 }")
    assert shift_s(earth, 50, 0) == 0


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        ([SCHEDULE], "injection_schedule needs injection_start"),
        ([START, "injection_schedule = { 2025-04-01 = 0 }"], "2025-04-01, before injection_start"),
        ([START, "injection_schedule = { 2025-05-01 = 50 }"], "2025-05-01 is 50: .* equal to 1"),
        ([START, "injection_schedule = { May = 0 }"], "'May': input should be a valid date"),
        ([START, "injection_schedule = {}"], "at least 1 item"),
    ],
)
def test_a_bad_schedule_is_explained(tmp_path, lines, cause):
    with pytest.raises(InputError, match=cause):
        earth_with(tmp_path, *lines)
