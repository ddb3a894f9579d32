import errno
from types import SimpleNamespace

import pytest

from bus.findings import Finding
from bus.orders import Orders, request_fault_clear
from controller.interlocks import states as module
from controller.interlocks.evidence import whether
from controller.interlocks.states import Interlocks
from hil.bench_site import EAST, SOURCES, WEST_GENERATOR
from survey.site import load_site

NOW_NS = 1000


def start(site, sent=None):
    sent = [] if sent is None else sent
    outbox = SimpleNamespace(send=lambda *messages: sent.extend(messages))
    return Interlocks(site, outbox, lambda: NOW_NS)


def trip(interlocks, code, subject):
    interlocks.observe([whether(code, subject, "wrong")] * 4)


@pytest.mark.parametrize(
    ("code", "subject", "left"),
    [
        ("room_warm", "west", SOURCES),
        ("room_hot", "west", EAST),
        ("reference_lost", WEST_GENERATOR, EAST),
        ("over_current", "S2", ("S1", *EAST)),
        ("orders_unreadable", "controller", ()),
        ("spool_full", "controller", SOURCES),
    ],
)
def test_a_stop_takes_just_its_own_sources_and_outlasts_a_restart(site, code, subject, left):
    trip(interlocks := start(site), code, subject)
    assert interlocks.permitted() == set(left)
    assert start(site, sent := []).permitted() == set(left)
    assert [(each.code, each.subject, each.active) for each in sent] == [(code, subject, True)]


def test_a_request_to_clear_is_honoured_once(site):
    trip(interlocks := start(site), "amplifier_fault", "S1")
    interlocks.apply_orders(orders := request_fault_clear(site, "S1"))
    assert "S1" in interlocks.permitted()
    trip(interlocks, "amplifier_fault", "S1")
    for controller in (interlocks, start(site)):
        controller.apply_orders(orders)
        assert "S1" not in controller.permitted()


def test_a_damaged_memory_latches_every_source(site):
    old_orders = request_fault_clear(site, "S1")
    (site.store / "interlocks.json").write_text('{"active": [{')
    (interlocks := start(site)).apply_orders(old_orders)
    assert not interlocks.permitted()
    interlocks.apply_orders(request_fault_clear(site, "S2"))
    assert start(site).permitted() == {"S2"}


def test_a_latch_holds_on_a_full_disk_and_is_saved_later(site, monkeypatch):
    def refuse(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(module, "remember", refuse)
        trip(interlocks := start(site), "pillar_short", "S1")
    assert "S1" not in interlocks.permitted()
    interlocks.observe([])
    assert "S1" not in start(site).permitted()


def test_the_alarm_of_an_instrument_that_is_gone_is_cleared(site):
    trip(start(site), "generator_silent", "127.0.0.1:9")
    start(site, sent := [])
    assert [(each.code, each.active) for each in sent] == [("generator_silent", False)]


def test_pilots_count_only_since_the_last_clearing(site):
    def apply_findings(*steps_ns):
        interlocks.apply_findings({"S1": Finding(steps_ns=steps_ns, text="wrong")})
        return "S1" in interlocks.permitted()

    interlocks = start(site)
    assert apply_findings(1, 2)
    assert not apply_findings(1, 2, 3)
    interlocks.apply_orders(Orders(fault_clears={"S1": 1}))
    assert apply_findings(1, 2, 3, 1001, 1002)
    assert not apply_findings(1, 2, 3, 1001, 1002, 1003)


def test_a_source_that_is_unwired_keeps_only_its_latch(site):
    for code in ("amplifier_silent", "pillar_open"):
        trip(start(site), code, "S4")
    table = site.folder / site.instruments.wiring
    rows = table.read_text().splitlines(keepends=True)
    table.write_text("".join(row for row in rows if not row.startswith("S4,")))
    start(load_site(site.folder), sent := []).send_states()
    assert [each.code for each in sent[-1].conditions] == ["pillar_open"]
