import json

import pytest

from benchmarks.builders.remote_sites import report
from edge.store import alarms
from edge.store.alarm_kinds import AlarmKind
from edge.store.store import Store
from groundtone.remote.server.alarms import alarm_concerns
from tests.support.alarms import flood


def test_an_event_above_the_reservoir_is_critical_until_acknowledged(served, key, cli, operator):
    with Store(served) as store:
        alarms.incident(store, AlarmKind.OVERBURDEN_EVENT, "event 1", "at 150 m", 10**18)
        assert alarm_concerns(store) == (["1 critical alarm"], [])
        assert alarms.count_active(store)["critical"] == 1
        assert operator.status()["alarms"][0]["cleared"] is None
        assert "ACTIVE   critical" in cli("alarms", served.folder).out
        assert "1      critical" in cli("remote", key, "--timeout", 30, "alarms").out
        operator.acknowledge(1)
        assert alarm_concerns(store) == ([], [])
        assert alarms.count_active(store)["critical"] == 0
    assert operator.alarms() == []


@pytest.fixture
def flooded(served):
    report(served, "north")
    report(served, "south", severity="critical")
    report(served, "east")
    report(served, "east", active=False)
    flood(served, 20_000)
    return served


def test_a_flood_leaves_the_status_short_and_hides_no_other_alarm(flooded, operator):
    status = operator.status()
    assert len(json.dumps(status)) < 20_000
    assert [alarm["subject"] for alarm in status["alarms"][-3:]] == ["south", "north", "east"]
    assert {"20,001 critical alarms", "1 warning"} < set(status["concerns"])
    first = {"code": "overburden_event", "state": "critical", "number": 20_000}
    assert status["alarm_counts"][0] == first
    operator.acknowledge(newest := status["alarms"][0]["id"])
    assert newest not in [alarm["id"] for alarm in operator.status()["alarms"]]


@pytest.mark.parametrize("command", ["status", "alarms", "on site"])
def test_a_flood_is_summed_up_on_the_terminal_with_a_way_to_the_rest(flooded, key, cli, command):
    remote = ("remote", key, "--timeout", 60, command)
    words = ("alarms", flooded.folder) if command == "on site" else remote
    out = cli(*words).out
    assert len(out.splitlines()) < 50
    for part in ("of 20,003 open alarms", "20,000  critical  overburden_event", "north", "--full"):
        assert part in out
    if command != "status":
        assert cli(*words, "--full").out.count("overburden_event") == 20_000
