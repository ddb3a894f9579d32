import io
import re
from itertools import pairwise

import pytest

from bus.messages import Condition
from bus.orders import Orders, change_orders, request_fault_clear
from controller.interlocks.memory import Memory, remember
from hil.bench_site import EAST, WEST, WEST_GENERATOR, Setup, write_bench_site
from sim.simulator import Simulator
from survey.runtime.locks import locked
from tests.support.instruments import START_NS


@pytest.fixture
def simulator(tmp_path):
    with Simulator(write_bench_site(tmp_path / "site", Setup()), START_NS) as simulator:
        yield simulator


@pytest.fixture
def commission(cli, simulator):
    def run(*options):
        outcome = cli("hil", "--site", simulator.site.folder, "--simulate", *options)
        outcome.failures = dict(re.findall(r"(?m)^FAIL  (.+?) +\d+ s  (.*)", outcome.out))
        assert not any(chain.enabled for chain in simulator.chains.values())
        return outcome

    return run


def driven(simulator):
    return {source for source, chain in simulator.chains.items() if chain.emissions}


def test_a_sound_site_passes_at_a_low_voltage_one_source_at_a_time(
    commission, simulator, monkeypatch
):
    monkeypatch.setattr("sys.stdin", io.StringIO("y\n"))
    outcome = commission()
    assert "4 sources at 100 V" in outcome.err
    assert (outcome.status, outcome.out.splitlines()[-1]) == (0, "21 passed, 0 failed")
    tones = [sine for chain in simulator.chains.values() for sine in chain.emissions]
    assert [sine.peak_v for sine in tones] == pytest.approx([100] * 4, rel=0.03)
    assert all(one.end_ns < after.start_ns for one, after in pairwise(tones))


@pytest.mark.parametrize("answer", ["n\n", "\n", ""])
def test_nothing_is_driven_without_a_yes(commission, simulator, monkeypatch, answer):
    monkeypatch.setattr("sys.stdin", io.StringIO(answer))
    assert "nothing was driven" in commission().err
    assert not driven(simulator)


def test_nothing_is_driven_beside_a_running_controller(commission, simulator):
    with locked(simulator.site.store / "run" / "controller.lock", ""):
        assert "the controller is running" in commission("--yes").err
    assert not driven(simulator)


def test_each_fault_of_a_source_is_named(commission, simulator):
    chains = simulator.chains
    chains["S1"].gain, chains["S2"].load, chains["S3"].gain = -1, 0, 2
    failures = commission("--yes").failures
    assert "crossed" in failures["polarity of S1"]
    assert "a sound pillar draws" in failures["limits of S2"]
    assert "above 120 V" in failures["limits of S3"]
    assert not [name for name in failures if name.endswith("S4")]
    (tone,) = chains["S3"].emissions
    assert tone.end_ns - tone.start_ns < 10**9


def test_swapped_pilots_are_named(commission, simulator):
    table = simulator.site.folder / "sources.csv"
    swapped = {"GT.S1.": "GT.S2.", "GT.S2.": "GT.S1."}
    table.write_text(re.sub(r"GT\.S[12]\.", lambda found: swapped[found[0]], table.read_text()))
    failures = commission("--yes").failures
    assert failures.keys() == {"tone of S1", "tone of S2"}
    assert failures["tone of S1"].endswith("it is on GT.S1..GYZ")


def test_a_clock_that_is_off_is_named(commission, simulator):
    simulator.time.offset_ns = 150_000_000
    assert commission("--yes").failures.keys() == {f"timing of {s}" for s in (*WEST, *EAST)}


def test_what_an_interlock_or_an_operator_would_stop_is_not_driven(commission, simulator):
    simulator.generators[WEST_GENERATOR].reference_present = False
    change_orders(simulator.site, lambda _: Orders(disabled_sources=frozenset({"S3"})))
    failures = commission("--yes").failures
    assert driven(simulator) == {"S4"}
    assert "10 MHz" in failures["limits of S1"]
    assert "an operator" in failures["limits of S3"]


def test_a_latched_source_is_driven_only_once_it_is_to_be_cleared(commission, simulator):
    latches = [Condition(time_ns=0, code="pillar_open", subject=s, active=True) for s in WEST]
    remember(simulator.site, Memory(active=latches))
    request_fault_clear(simulator.site, "S2")
    assert commission("--yes").failures == {"limits of S1": "not driven: pillar_open is latched"}
    assert driven(simulator) == {"S2", *EAST}


def test_a_hot_room_and_a_doubtful_clock_are_named(commission, simulator):
    simulator.rooms["east"].excess_c, simulator.digitisers[0].clock_locked = 25, False
    failures = commission("--yes").failures
    assert driven(simulator) == set(WEST)
    assert "above 38 °C" in failures["bungalow east"]
    assert "doubtful time" in failures["noise floor"]
