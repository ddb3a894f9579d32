import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from bus.messages import PlayedTone
from controller.interlocks import evidence
from controller.interlocks.table import RULES, Evidence, State, Status, advance
from drivers.interfaces import AmplifierReading
from survey.settings.instruments import Interlocks

BAD, GOOD, MARGINAL = Evidence.BAD, Evidence.GOOD, Evidence.MARGINAL


def state_after(code, history):
    status = Status()
    for each in history:
        status = advance(RULES[code], status, each)
    return status.state


@pytest.mark.parametrize("code", RULES)
def test_evidence_counts_only_in_an_unbroken_row(code):
    rule = RULES[code]
    nearly = [BAD] * (rule.bad_in_a_row - 1)
    assert state_after(code, [*nearly, MARGINAL, *nearly]) is State.CLEAR
    assert state_after(code, [*nearly, BAD]) is rule.trips_to
    nearly_back = [GOOD] * (rule.good_in_a_row - 1)
    assert state_after(code, [*nearly, BAD, *nearly_back, MARGINAL, *nearly_back]) is rule.trips_to
    expected = State.LATCHED if rule.trips_to is State.LATCHED else State.CLEAR
    assert state_after(code, [*nearly, BAD, *nearly_back, GOOD]) is expected


@given(st.lists(st.sampled_from([BAD, GOOD, MARGINAL])))
def test_only_an_operator_releases_a_latch(history):
    assert state_after("amplifier_fault", [BAD, *history]) is State.LATCHED
    assert state_after("amplifier_fault", [BAD, *history, Evidence.OPERATOR_CLEARED]) is State.CLEAR


def test_an_operator_cannot_release_a_hot_room():
    assert state_after("room_hot", [BAD, *[Evidence.OPERATOR_CLEARED] * 3]) is State.STOPPED


@pytest.mark.parametrize(
    ("code", "temperature_c", "expected"),
    [
        ("room_hot", 38.1, BAD),
        ("room_hot", 38, MARGINAL),
        ("room_hot", 36.1, MARGINAL),
        ("room_hot", 36, GOOD),
        ("room_cold", 1.9, BAD),
        ("room_cold", 3.9, MARGINAL),
        ("room_cold", 4, GOOD),
        ("room_warm", 30.1, BAD),
        ("room_cool", 9.9, BAD),
    ],
)
def test_the_edges_of_a_rooms_limits(code, temperature_c, expected):
    seen = {o.code: o.evidence for o in evidence.of_room(Interlocks(), "west", temperature_c)}
    assert seen[code] is expected


SOUND_A = 2 * math.pi * 100 * 0.33e-6 * 1000


@pytest.mark.parametrize(
    ("volts", "amps", "expected"),
    [
        (1000, SOUND_A, set()),
        (1190, 1.19 * SOUND_A, set()),
        (1210, 1.21 * SOUND_A, {"over_voltage"}),
        (1000, 0.39 * SOUND_A, {"pillar_open"}),
        (1000, 2.6 * SOUND_A, {"pillar_short"}),
        (5, 1.0, {"pillar_short"}),
        (5, 2.1, {"pillar_short", "over_current"}),
        (0, 0, set()),
    ],
)
def test_a_pillar_is_judged_as_a_capacitor(site, volts, amps, expected):
    tone = PlayedTone(source="S1", frequency_hz=100, commanded_v=1000)
    seen = evidence.of_amplifier(
        site.settings, "S1", AmplifierReading(False, volts, amps, 30), tone
    )
    assert {each.code for each in seen if each.evidence is BAD} == expected


def test_a_current_too_small_to_measure_is_no_open_pillar(site):
    tone = PlayedTone(source="S1", frequency_hz=5, commanded_v=20)
    seen = evidence.of_amplifier(site.settings, "S1", AmplifierReading(False, 20, 0, 30), tone)
    assert BAD not in {each.evidence for each in seen}
