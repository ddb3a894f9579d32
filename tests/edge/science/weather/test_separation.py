"""Weather out and ground in, on traces that are known in closed form."""

import numpy as np
import pytest

from edge.science.weather.lone_receivers import with_baseline_ghost
from edge.science.weather.patterns import baseline_patterns
from edge.science.weather.prediction import ground_change
from edge.science.weather.sensitivity import Sensitivity
from edge.science.weather.station_filters import DRIFT, Term, fitted
from tests.support.closed_form_line import ALL, GATHERS, MIDPOINT_M, day, size, traces

DAYS, USUAL_S = 40, np.full(6, 0.008)
STEAM_S = 3e-4 * (abs(MIDPOINT_M - 150) < 60)


@pytest.fixture(scope="module")
def parts():
    """The baseline, and how a day differs from it: it is linear in each source's soil."""
    base = traces(USUAL_S)
    return base, traces(USUAL_S, STEAM_S) - base


@pytest.fixture(scope="module")
def season(parts):
    """Steam and the water table rise in step. Showers differ from source to source."""
    (base, steam), rng = parts, np.random.default_rng(1)
    grown = np.linspace(0, 1, DAYS)
    soils_s = USUAL_S - 1.5e-3 * grown[:, None] + rng.normal(0, 1.5e-4, (DAYS, 6))
    noise = 0.003 * base.std() * rng.standard_normal((DAYS, *base.shape), np.float32)
    weather = [traces(soil_s) - base for soil_s in soils_s]
    return soils_s, [
        w + np.float32(g) * steam + n for w, g, n in zip(weather, grown, noise, strict=True)
    ]


def taught(base, changes, good=lambda number: ALL):
    sensitivity = Sensitivity.prior(day(0), base, GATHERS)
    for number, change in enumerate(changes):
        sensitivity = sensitivity.updated(day(number), change, good(number), base, GATHERS)
    return sensitivity


def left_of(today, base, sensitivity):
    return ground_change(today, ALL, base, sensitivity.traces(GATHERS), base[:0, None], GATHERS)


def test_showers_teach_the_multiples_that_no_filter_can_give(parts, season):
    base, wet = parts[0], traces(season[0][-1])
    untaught, learnt = (size(left_of(wet, base, taught(base, days))) for days in ([], season[1]))
    assert untaught > 0.25 * size(wet - base)
    assert learnt < 0.04 * size(wet - base)


def test_steam_that_grows_with_the_season_is_not_learnt_as_weather(parts, season):
    base, soil_s = parts[0], season[0][-1]
    today = traces(soil_s, STEAM_S)
    steam, found = today - traces(soil_s), left_of(today, base, taught(base, season[1]))
    assert np.vdot(found, steam) / np.vdot(steam, steam) == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize("mishap", ["a sudden bright spot", "a halved level", "a long outage"])
def test_a_mishap_teaches_nothing_false(parts, season, mishap):
    (base, steam), changes = parts, np.array(season[1])
    out = GATHERS.sources.station == 2
    if mishap == "a sudden bright spot":
        changes[15:] += 20 * steam
    if mishap == "a halved level":
        changes[15:, out] = (changes[15:, out] - base[out]) / 2
    sensitivity = taught(
        base, changes, lambda n: ~(out & (mishap == "a long outage") & (15 < n < 32))
    )
    wet = traces(season[0][-1])
    assert size(left_of(wet, base, sensitivity)) < 0.06 * size(wet - base)


def test_the_instruments_drift_is_taken_out(parts):
    base, rng = parts[0], np.random.default_rng(2)
    gains = (
        rng.uniform(0.5, 2, 6)[GATHERS.sources.station]
        * rng.uniform(0.9, 1.1, 12)[GATHERS.receivers.station]
    )
    today = base * gains[:, None].astype(np.float32)
    assert size(left_of(today, base, taught(base, []))) < 0.02 * size(base)


def test_a_lone_receiver_is_given_the_baselines_ghost_but_for_what_all_share():
    """What they share may as well be the sources', and is left to the sensitivity."""
    soil_s = np.full(12, 0.008)
    base = traces(USUAL_S, receiver_soil_s=soil_s, multiples=0)
    wetter_s = soil_s + np.random.default_rng(3).uniform(-1e-3, 1e-3, 12)
    today = traces(USUAL_S, receiver_soil_s=wetter_s, multiples=0)
    matched = with_baseline_ghost(today, ALL, base, ALL, GATHERS)
    shared = Term(base, DRIFT), Term(GATHERS.receivers.ghosted(base), range(-2, 40))
    left = matched - base - fitted(matched - base, shared, GATHERS.overburden, GATHERS.sources)
    assert size(left) < 0.25 * size(today - base)
    assert with_baseline_ghost(today, ALL, base, ~ALL, GATHERS) is today


def test_a_busy_baselines_steam_is_no_pattern(parts):
    base, steam = parts
    numbers = [0, 1, 2, 5, 6, 9]
    patterns = baseline_patterns([n * steam for n in numbers], numbers, base, GATHERS)
    assert len(patterns) == 4
    assert size(patterns) < 1e-4 * size(steam)
