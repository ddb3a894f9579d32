import datetime as dt
import errno
import json
import subprocess
import sys
import threading
import time
from contextlib import closing

import numpy as np
import pytest

import groundtone
from benchmarks.builders.remote_sites import (
    DAY_ONE,
    SMALL_GRID,
    add_event,
    add_some_shots,
    publish,
    report,
    serving,
    until,
)
from bus.orders import Orders, change_orders, read_orders
from edge.science.attributes.maps import DayAttributes
from edge.store import disk, work_queue
from edge.store.attributes import save_attributes
from edge.store.baseline import monitored_days
from edge.store.catalogue import find_event
from edge.store.replacements import recorded
from edge.store.store import Store
from groundtone import Client, GroundtoneError, RefusedError
from groundtone.remote.keys import read_key
from groundtone.remote.link import Link
from groundtone.remote.server.journal import Journal
from survey.clock import DAY, SECOND, day_of
from survey.runtime.locks import locked


def send(site, key, command_id, verb, life_s=60, **arguments):
    arguments["expires_ns"] = time.time_ns() + life_s * SECOND
    with closing(Link(read_key(key), site.settings.remote.bind)) as link:
        return link.request(command_id, verb, arguments, 30)


def test_orders_reach_the_controller_and_the_journal(served, key, cli, operator):
    first, second, _ = served.sources.ids
    for words in (
        ["pause"],
        ["disable", first],
        ["disable", second],
        ["enable", first],
        ["set-level", "1500"],
        ["clear-fault", first],
    ):
        assert cli("remote", "--timeout", 60, key, *words).status == 0
    assert read_orders(served) == Orders(
        paused=True, disabled_sources={second}, level_v=1500, fault_clears={first: 1}
    )
    status = json.loads(cli("remote", key, "status", "--json").out)
    assert (status["paused"], status["level_v"], status["disabled_sources"]) == (
        True,
        1500,
        [second],
    )
    assert "PAUSED" in cli("remote", key, "status").out
    entry = operator.journal()[4]
    assert (entry["user"], entry["command"], entry["arguments"]) == (
        "olga",
        "set-level",
        {"volts": 1500},
    )
    assert "set-level 1500" in cli("remote", key, "journal").out
    assert cli("remote", key, "set-level", "default").status == 0
    assert second in operator.resume()
    assert (read_orders(served).paused, read_orders(served).level_v) == (False, None)


def test_a_viewer_may_look_but_not_command(served, viewer):
    assert viewer.status()["role"] == "viewer"
    with pytest.raises(RefusedError, match="viewer"):
        viewer.pause()
    assert not read_orders(served).paused
    assert [(e["user"], e["outcome"]) for e in viewer.journal()] == [("vera", "refused")]


def test_bad_orders_change_nothing(served, operator):
    for volts in (0, -5, 2501, float("nan"), float("inf")):
        with pytest.raises(GroundtoneError, match=r"at most 2500 V|finite"):
            operator.set_level(volts)
    with pytest.raises(GroundtoneError, match="no source 'S99'"):
        operator.disable("S99")
    assert read_orders(served) == Orders()


def test_a_retry_runs_once_even_across_a_restart(site, key):
    source = site.sources.ids[0]
    for _ in range(2):
        with serving(site):
            answers = [send(site, key, "same", "clear-fault", source=source) for _ in range(2)]
    assert answers[0] == answers[1]
    assert read_orders(site).fault_clears == {source: 1}


def test_a_repeated_pause_does_not_undo_a_later_resume(served, key, operator):
    send(served, key, "same", "pause")
    operator.resume()
    send(served, key, "same", "pause")
    assert not read_orders(served).paused


def test_a_command_cut_short_by_a_crash_is_not_run_again(site, key):
    with closing(Journal(site.store / "remote" / "journal.sqlite")) as journal:
        journal.begin("olga", "same", "pause", {})
    with serving(site), pytest.raises(GroundtoneError, match="may have taken effect"):
        send(site, key, "same", "pause")
    assert not read_orders(site).paused


@pytest.mark.parametrize("life_s", [-1, 86_400])
def test_a_stale_or_immortal_command_never_runs(served, key, operator, life_s):
    with pytest.raises(GroundtoneError, match="was not run"):
        send(served, key, "old", "pause", life_s)
    assert not read_orders(served).paused
    assert operator.journal()[0]["outcome"] == "expired"


def test_a_pause_overtakes_commands_that_wait_for_a_busy_store(served, key, operator):
    report(served, "north")
    with Store(served) as edge, Client(key, timeout_s=120) as other:
        with edge.writing(), edge.transaction():
            waiting = threading.Thread(target=other.acknowledge, args=(1,))
            waiting.start()
            until(operator.journal)
            operator.pause()
            assert operator.status()["paused"]
            assert waiting.is_alive()
        waiting.join(60)
    assert operator.alarms()[0]["acknowledged_by"] == "olga"


def test_a_command_does_not_wait_for_the_store_past_its_expiry(served, key, operator):
    report(served, "north")
    with (
        Store(served) as edge,
        edge.transaction(),
        pytest.raises(GroundtoneError, match=r"busy|expired"),
    ):
        send(served, key, "slow", "acknowledge", 1, alarm=1)
    assert operator.alarms()[0]["acknowledged"] is None


def test_only_silence_is_ordered_without_a_journal(site, key):
    (site.store / "remote" / "journal.sqlite").write_bytes(b"not a database" * 100)
    with serving(site), Client(key, timeout_s=60) as client:
        client.pause()
        with pytest.raises(GroundtoneError, match="journal failed"):
            client.resume()
    assert read_orders(site).paused


def test_a_pause_on_a_full_disk_takes_the_stores_reserve(served, operator, monkeypatch):
    def change_if_there_is_room(*arguments):
        if (served.store / "run" / "reserve").exists():
            raise OSError(errno.ENOSPC, "No space left on device")
        return change_orders(*arguments)

    monkeypatch.setattr("groundtone.remote.invocation.change_orders", change_if_there_is_room)
    (served.store / "run").mkdir(exist_ok=True)
    assert disk.hold_reserve(served)
    with pytest.raises(GroundtoneError, match="No space"):
        operator.set_level(100)
    operator.pause()
    assert read_orders(served) == Orders(paused=True)


def test_the_status_says_what_the_steam_did(served, key, cli, operator):
    def publish_day(significant):
        columns = {
            "time_shift_ms": np.array([0.1, -0.25, 0.9, 0.0]),
            "significant": np.array(significant),
        }
        with Store(served) as store, store.transaction():
            maps = DayAttributes(DAY_ONE, SMALL_GRID, np.array([0, 10, 11, 12]), columns)
            save_attributes(store, maps, {})
            return store.products("attributes")[0].path

    publish_day([1, 1, 0, 0])
    told = "2 of 4 bins have shifted, the most by -250 µs at x 30 m, y 15 m"
    assert told in cli("remote", key, "status").out
    path = publish_day([0, 0, 0, 0])
    assert "no significant time shift" in cli("remote", key, "status").out
    path.write_bytes(b"rot")
    assert "the newest maps cannot be read" in operator.status()["concerns"]


def test_baseline_and_reprocess_put_days_on_the_edges_agenda(served, key, cli, operator):
    days = add_some_shots(served, 4)
    with Store(served) as store:
        store.db.execute("DELETE FROM due_days")
        operator.reprocess(last=days[0])
        assert cli("remote", key, "set-baseline", days[2]).status == 0
        assert work_queue.PUBLISH.due(store) == [days[0], *days[2:]]
        assert monitored_days(store) == days[2:]
    with pytest.raises(GroundtoneError, match="no shots for 2001-01-01"):
        operator.set_baseline(dt.date(2001, 1, 1))


def test_a_replacement_is_recorded_and_its_days_are_owed(served, key, cli, operator):
    days = add_some_shots(served, 4)
    with Store(served) as store:
        store.db.execute("DELETE FROM due_days")
        result = cli("remote", key, "replaced", "--day", days[2], "--source", "S02")
        assert f"2 days again, from {days[2]}" in result.out
        assert work_queue.PUBLISH.due(store) == days[2:]
        assert list(map(str, recorded(store))) == [f"source S02 on {days[2]}"]
        operator.replaced(days[2], sources="S02", undo=True)
        assert recorded(store) == []
    assert f"replaced {days[2]} S02 undo " in cli("remote", key, "journal").out
    with pytest.raises(GroundtoneError, match="there is no receiver 'S02'"):
        operator.replaced(days[2], receivers=["S02"])


def test_events_are_judged_in_the_operators_name(served, key, cli, operator):
    add_event(served)
    assert cli("remote", key, "reject", 1).out == "Event 1 is rejected.\n"
    operator.accept(1)
    with Store(served) as store:
        event = find_event(store, 1)
    assert (event.verdict, event.judged_by) == ("accepted", "olga")


def test_health_follows_the_services_and_the_alarms(served, operator):
    assert "the controller is not running" in operator.status()["concerns"]
    run = served.store / "run"
    with locked(run / "controller.lock", ""), locked(run / "edge.lock", ""):
        healths = [operator.status()["health"]]
        for change in (
            lambda: report(served, "north", severity="critical"),
            lambda: report(served, "north", active=False),
            lambda: operator.acknowledge(1),
        ):
            change()
            healths.append(operator.status()["health"])
    assert healths == ["ok", "critical", "warning", "ok"]


def test_a_site_that_is_paused_or_makes_no_maps_is_not_called_well(served, key, cli, operator):
    def headline(days_after_the_maps):
        with Store(served) as store:
            store.set_fact("data time", time.time_ns())
            store.db.execute("UPDATE products SET day = ?", (str(today - days_after_the_maps),))
        return cli("remote", key, "status").out.splitlines()[0]

    today, run = day_of(time.time_ns()), served.store / "run"
    publish(served, [0])
    with locked(run / "controller.lock", ""), locked(run / "edge.lock", ""):
        assert headline(dt.timedelta(2)) == "tiny: all is well"
        operator.pause()
        assert headline(dt.timedelta(2)) == "tiny: PAUSED"
        assert "WARNING: the newest maps are 3 days behind" in headline(dt.timedelta(3))


def test_data_from_the_future_is_not_called_fresh(served, key, cli):
    with Store(served) as store:
        store.set_fact("data time", time.time_ns() + 1024 * 7 * DAY)
    run = served.store / "run"
    with locked(run / "controller.lock", ""), locked(run / "edge.lock", ""):
        shown = cli("remote", key, "status").out
    assert "WARNING: the newest data is dated" in shown
    assert "AHEAD" in shown


def test_several_alarms_are_acknowledged_at_once(served, key, cli, operator):
    for subject in ("north", "east", "west"):
        report(served, subject)
    assert cli("remote", key, "acknowledge", 1, 3).status == 0
    assert [alarm["acknowledged_by"] for alarm in operator.alarms()] == ["olga", None, "olga"]


def test_logs_span_a_rotation_and_cannot_steer_the_terminal(served, key, cli):
    (logs := served.store / "logs").mkdir()
    (logs / "edge.log.1").write_text('{"message": "first"}\n{"message": "second"}\n')
    (logs / "edge.log").write_text('{"level": "ERROR", "message": "\\u001b[2J"}\n{"torn')
    lines = cli("remote", key, "logs", "edge", "--lines", 3).out.splitlines()
    assert lines == ["second", r"ERROR \x1b[2J", '{"torn']


def test_status_loads_nothing_heavy(served, key):
    script = f"""
import sys
from groundtone.cli import main
try:
    main(["remote", "--timeout", "60", {str(key)!r}, "status"])
finally:
    print(sorted({{"asyncio", "numpy", "numba", "xarray", "scipy", "rich"}} & sys.modules.keys()))
"""
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, timeout=120
    )
    assert done.stdout.startswith("tiny: ")
    assert done.stdout.endswith("[]\n")


def test_every_public_name_is_there():
    assert [getattr(groundtone, name).__name__ for name in dir(groundtone)] == groundtone.__all__
    assert not hasattr(groundtone, "Store")
