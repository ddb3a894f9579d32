import gc
import socket
from contextlib import closing

import pytest

from drivers.interfaces import Burst, InstrumentError
from drivers.keysight33500 import Keysight33500
from sim.instruments import generator
from survey.clock import SECOND
from tests.support.instruments import generator_rig

BURST = Burst(frequency_hz=40.0, peak_v=2.0, cycles=80)


@pytest.fixture
def rig():
    with (
        generator_rig() as rig,
        closing(Keysight33500(rig.generator.server.address, [1, 2], 5.0, 20)) as rig.driver,
    ):
        yield rig


def play(driver):
    driver.arm({1: BURST})
    driver.trigger()


def test_a_burst_is_finite_and_of_the_voltage_asked_for(rig):
    rig.driver.arm({1: BURST})
    assert not rig.chains[1].emissions
    rig.driver.trigger()
    (sine,) = rig.chains[1].emissions
    assert (sine.frequency_hz, sine.peak_v) == (40, pytest.approx(1000))
    assert sine.end_ns - sine.start_ns == 2 * SECOND
    assert not rig.chains[2].emissions


def test_connecting_ends_a_tone_that_was_left_running(rig):
    rig.generator.execute("APPL:SIN 50,1")
    assert rig.chains[1].meters()[0] > 0
    rig.driver.reference_locked()
    assert rig.chains[1].meters() == (0, 0)


def test_switching_one_channel_off_leaves_the_other(rig):
    rig.driver.arm({1: BURST, 2: BURST})
    rig.driver.trigger()
    rig.driver.switch_off([1])
    assert [chain.meters()[0] > 0 for chain in rig.chains.values()] == [False, True]


@pytest.mark.parametrize("peak_v", [5.001, 0, -1, float("nan")])
def test_a_voltage_outside_the_limit_is_never_sent(rig, peak_v):
    with pytest.raises(InstrumentError, match="outside its limit"):
        rig.driver.arm({1: Burst(40, peak_v, 80)})


@pytest.mark.parametrize(
    "meddling",
    ["SOUR1:BURS:PHAS 90", "SOUR1:VOLT:OFFS 1", "SOUR1:BURS:MODE GAT", "ROSC:SOUR INT", "*RST"],
)
def test_a_changed_setting_is_caught_and_then_put_right(rig, meddling):
    rig.driver.arm({})
    rig.generator.execute(meddling)
    with pytest.raises(InstrumentError):
        play(rig.driver)
    assert not rig.chains[1].emissions
    play(rig.driver)
    assert [sine.peak_v for sine in rig.chains[1].emissions] == [pytest.approx(1000)]


@pytest.mark.parametrize("meddling", ["SOUR1:VOLT:OFFS 1", "OUTP1 OFF", "OUTP2 ON"])
def test_verifying_leaves_a_burst_alone_and_catches_a_change(rig, meddling):
    play(rig.driver)
    before = list(rig.chains[1].emissions)
    rig.driver.verify()
    assert list(rig.chains[1].emissions) == before
    rig.generator.execute(meddling)
    with pytest.raises(InstrumentError):
        rig.driver.verify()


def test_a_late_answer_is_not_taken_for_the_next_one(rig):
    with closing(Keysight33500(rig.generator.server.address, [1], 5.0, 1.0)) as driver:
        assert driver.reference_locked()
        rig.generator.latency_s = 1.5
        with pytest.raises(InstrumentError, match="no answer"):
            driver.reference_locked()
        rig.generator.latency_s, rig.generator.reference_present = 0, False
        assert not driver.reference_locked()


def test_reconnecting_leaves_nothing_behind(rig):
    def objects_after(connections):
        for _ in range(connections):
            rig.driver.verify()
            rig.driver.close()
        gc.collect()
        return len(gc.get_objects())

    before = objects_after(3)
    assert objects_after(100) - before < 100


def test_another_instrument_is_refused(rig, monkeypatch):
    monkeypatch.setattr(generator, "IDENTITY", "Keysight,34461A,1,1")
    with pytest.raises(InstrumentError, match="not of the 33500 series"):
        rig.driver.arm({})


def test_a_refused_port_is_an_instrument_error():
    with socket.socket() as unheard:
        unheard.bind(("127.0.0.1", 0))
        driver = Keysight33500(f"127.0.0.1:{unheard.getsockname()[1]}", [1], 5.0, 1.0)
        with pytest.raises(InstrumentError, match=r"generator 127\.0\.0\.1"):
            driver.arm({})
