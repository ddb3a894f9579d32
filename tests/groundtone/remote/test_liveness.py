import sqlite3
import threading
from contextlib import closing, contextmanager

import pytest

from benchmarks.builders.remote_sites import report, until, with_remote
from edge.store import alarms
from edge.store.store import Store
from groundtone.remote.server import delivery, heartbeat, liveness
from groundtone.remote.server.liveness import HoldOff, LivenessMonitor
from groundtone.remote.server.port import serve
from groundtone.remote.server.webhook import Webhook

STOPPED, HUNG = {"service_stopped": "the edge is down"}, {"service_hung": "the edge is stuck"}
UNREADABLE = {"index_unreadable": "the index is not a database"}


@pytest.fixture
def site(site, hook):
    return with_remote(site, webhook=hook.url)


class Serve:
    """The monitor and the webhook of one run of `serve`, on a clock that is moved by hand."""

    def __init__(self, site):
        self.webhook, self.now_s = Webhook(site), 0
        self.monitor = LivenessMonitor(site, 0, self.webhook.tell)

    def find(self, found, for_s):
        for _ in range(for_s // 10):
            self.now_s += 10
            self.monitor.check(self.now_s, found)
            self.webhook.announce_due(threading.Event())


def told(hook):
    return [(notice["alarm"]["code"], notice["change"]) for notice in hook.taken]


def stored(site):
    with Store(site) as store:
        return [(alarm.code, alarm.cleared_ns is None) for alarm in alarms.alarms_after(store)]


@contextmanager
def ruined_index(site):
    Store(site).db.close()
    index = site.store / "index.sqlite"
    sound = index.read_bytes()
    index.write_bytes(b"rubbish" * 1000)
    yield
    index.write_bytes(sound)


def test_an_edge_that_keeps_failing_is_told_of_until_it_is_steady(site, hook):
    running = Serve(site)
    while running.now_s < 400:
        assert bool(hook.taken) == (running.now_s > 300)
        running.find(STOPPED, 10)
        running.find({}, 10)
    running.find({}, 60)
    assert [notice["id"] for notice in hook.taken] == ["1-raised", "1-cleared"]
    assert hook.taken[0]["text"] == "tiny, critical: edge: for 5 min, the edge is down"
    assert stored(site) == [("service_stopped", False)]


def test_restarts_and_long_computations_are_quiet(site, hook):
    running = Serve(site)
    for found in (STOPPED, {}, HUNG, {}, HUNG, {}, STOPPED):
        running.find(found, 60)
    assert (hook.taken, stored(site)) == ([], [])


def test_an_unreadable_index_is_posted_once_with_no_disk_and_stored_later(site, hook, monkeypatch):
    def refuse(_):
        raise OSError("read-only")

    monkeypatch.setattr(delivery, "replacing", refuse)
    with ruined_index(site):
        (running := Serve(site)).find(UNREADABLE, 100)
        assert told(hook) == [("index_unreadable", "raised")]
        assert running.monitor.faults() == ["index_unreadable"]
    running.find({}, 100)
    assert told(hook) == [("index_unreadable", "raised"), ("index_unreadable", "cleared")]
    assert stored(site) == [("index_unreadable", False)]


def test_an_edge_that_hangs_in_a_transaction_is_posted_once(site, hook, monkeypatch):
    monkeypatch.setattr(liveness, "_BUSY_S", 0.01)
    (running := Serve(site)).find({}, 60)
    with closing(sqlite3.connect(site.store / "index.sqlite", isolation_level=None)) as edge:
        edge.execute("BEGIN IMMEDIATE")
        running.find(HUNG, 200)
        assert told(hook) == [("service_hung", "raised")]
    running.find(HUNG, 60)
    assert stored(site) == [("service_hung", True)]
    running.find({}, 60)
    assert told(hook) == [("service_hung", "raised"), ("service_hung", "cleared")]


@pytest.mark.parametrize("more_s", [0, 100])
def test_a_restart_of_serve_neither_repeats_an_alarm_nor_loses_its_clearing(site, hook, more_s):
    with ruined_index(site):
        Serve(site).find(UNREADABLE, 100)
        (running := Serve(site)).find(UNREADABLE, more_s)
    running.find({}, 100)
    raised, cleared = (notice["id"] for notice in hook.taken)
    assert cleared == raised.replace("raised", "cleared")


def test_what_passes_while_the_receiver_is_down_is_told_afterwards(site, hook):
    hook.statuses = [503] * 100
    (running := Serve(site)).find(HUNG, 150)
    running.find({}, 30)
    hook.statuses = []
    Serve(site).find({}, 30)
    assert told(hook) == [("service_hung", "raised"), ("service_hung", "cleared")]


def test_serve_tells_of_a_ruined_index_and_goes_on_sending_heartbeats(site, hook, monkeypatch):
    site = with_remote(site, webhook=hook.url, heartbeat=hook.url, heartbeat_s=1)
    monkeypatch.setattr(liveness, "_CHECK_EVERY_S", 0.05)
    monkeypatch.setitem(liveness.WATCHED, "index_unreadable", HoldOff("store", 0.1, 0.1))
    report(site, "north")
    thread = threading.Thread(target=serve, args=(site, stop := threading.Event()))
    with ruined_index(site):
        thread.start()
        try:
            until(lambda: any(each.get("faults") == ["index_unreadable"] for each in hook.taken))
            (notice,) = until(lambda: [each for each in hook.taken if "alarm" in each])
        finally:
            stop.set()
            thread.join(60)
    assert (notice["alarm"]["code"], notice["alarm"]["severity"]) == (*UNREADABLE, "critical")


def test_a_refused_heartbeat_is_tried_again_and_its_address_never_logged(
    site, hook, monkeypatch, caplog
):
    monkeypatch.setattr(heartbeat, "_RETRY_S", 0.01)
    hook.statuses = [503]
    with heartbeat.sending_heartbeats(with_remote(site, heartbeat=hook.url), list):
        (beat,) = until(lambda: hook.taken)
    assert (beat["site"], beat["faults"]) == ("tiny", [])
    assert "answered 503" in caplog.text
    assert not any(word in caplog.text for word in ("secret", "ann:pw", "127.0.0.1"))
