from contextlib import closing
from types import SimpleNamespace

import pytest

from bus.orders import Orders, read_orders
from controller.interlocks.evidence import whether
from controller.interlocks.states import Interlocks
from groundtone.remote.server.journal import Journal


def test_orders_are_kept_shown_and_journalled(cli, site, monkeypatch):
    monkeypatch.setenv("SUDO_USER", "engineer")
    source = site.sources.ids[1]
    for order in (["pause"], ["disable", source], ["set-level", 900]):
        assert cli("local", site.folder, *order).status == 0
    assert read_orders(site) == Orders(paused=True, disabled_sources={source}, level_v=900)
    shown = cli("local", site.folder, "status").out
    assert all(w in shown for w in ("not running", "paused", f"Disabled: {source}", "900 V"))

    for order in (["resume"], ["enable", source], ["set-level", "default"]):
        assert cli("local", site.folder, *order).status == 0
    assert read_orders(site) == Orders()
    with closing(Journal(site.store / "remote" / "journal.sqlite")) as journal:
        assert [entry["user"] for entry in journal.last(9)] == ["engineer (local)"] * 6


def test_a_latch_is_shown_until_the_controller_has_cleared_it(cli, site):
    source = site.sources.ids[0]
    interlocks = Interlocks(site, SimpleNamespace(send=lambda *_: None), lambda: 0)
    interlocks.observe([whether("pillar_short", source, "it drew 1.9 A")])
    assert f"latched  pillar_short of {source}" in cli("local", site.folder, "status").out
    cli("local", site.folder, "clear-fault", source)
    assert "to be cleared" in cli("local", site.folder, "status").out
    interlocks.apply_orders(read_orders(site))
    assert "No interlock holds" in cli("local", site.folder, "status").out


@pytest.mark.parametrize(
    ("order", "cause"),
    [
        (["disable", "nobody"], "there is no source 'nobody'"),
        (["set-level", "2501"], "at most 2500 V"),
        (["set-level", "nan"], "neither a number nor"),
        (["set-level", "loud"], "neither a number nor"),
    ],
)
def test_a_bad_order_changes_nothing(cli, site, order, cause):
    outcome = cli("local", site.folder, *order)
    assert outcome.status
    assert cause in outcome.err
    assert read_orders(site) == Orders()


def test_a_damaged_journal_does_not_stop_a_pause(cli, site):
    (site.store / "remote").mkdir(parents=True)
    (site.store / "remote" / "journal.sqlite").write_bytes(b"not a database" * 100)
    assert "not in the journal" in cli("local", site.folder, "pause").err
    assert read_orders(site).paused


def test_the_site_comes_first(cli, site):
    assert "groundtone local SITE pause" in cli("local", "pause", site.folder).err
