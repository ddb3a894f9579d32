import json
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from benchmarks.builders.remote_sites import free_address, report, until, with_remote
from edge.store import alarms
from edge.store.store import Store
from groundtone import GroundtoneError
from groundtone.remote.server.liveness import LivenessMonitor
from groundtone.remote.server.webhook import announce_due, announcing, delivery_trouble
from survey.runtime.locks import locked


class Receiver(BaseHTTPRequestHandler):
    def do_POST(self):
        notice = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        status = self.server.statuses.pop(0) if self.server.statuses else 204
        if status == 204:
            self.server.taken.append(notice | {"login": self.headers["Authorization"]})
        self.send_response(status)
        self.send_header("Location", "/elsewhere")
        self.end_headers()

    def log_message(self, *_):
        pass


@pytest.fixture(autouse=True)
def no_proxy(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")


@pytest.fixture
def hook():
    with HTTPServer(("127.0.0.1", 0), Receiver) as server:
        server.statuses, server.taken = [], []
        threading.Thread(target=server.serve_forever, args=(0.02,)).start()
        yield server
        server.shutdown()


@pytest.fixture
def site(site, hook):
    return with_remote(site, webhook=f"http://ann:pw@127.0.0.1:{hook.server_port}/secret")


def announce(site):
    return announce_due(site, threading.Event())


def ids(hook):
    return [notice["id"] for notice in hook.taken]


def test_an_alarm_is_posted_until_it_is_taken(site, hook, caplog):
    hook.statuses = [503]
    with announcing(site):
        report(site, "<north>", severity="critical")
        (notice,) = until(lambda: hook.taken)
    assert notice["text"] == "tiny, critical: &lt;north&gt;: too hot"
    assert (notice["alarm"]["subject"], notice["login"]) == ("<north>", "Basic YW5uOnB3")
    assert "answered 503" in caplog.text
    assert "secret" not in caplog.text


def test_what_happens_in_an_outage_is_told_afterwards_once_each(site, hook):
    report(site, "north")
    assert announce(site)
    report(site, "north", active=False)
    report(site, "south")
    report(site, "south", active=False)
    hook.statuses = [302]
    assert not announce(site)
    assert delivery_trouble(site) == "it answered 302"
    assert announce(site)
    assert announce(site)
    assert ids(hook) == ["1-raised", "1-cleared", "2-raised", "2-cleared"]
    assert delivery_trouble(site) is None


def test_a_notice_that_is_never_acceptable_does_not_block_the_next(site, hook):
    report(site, "north")
    report(site, "south")
    hook.statuses = [400]
    assert announce(site)
    assert ids(hook) == ["2-raised"]


def test_a_new_webhook_is_not_told_old_history(site, hook):
    report(site, "north")
    report(site, "south")
    report(site, "south", active=False)
    with Store(site) as store:
        alarms.acknowledge(store, 2, "olga", 0)
    assert announce(site)
    assert ids(hook) == ["1-raised"]


def test_alarms_are_still_told_after_the_store_is_restored_from_a_copy(site, hook):
    report(site, "north")
    index = site.store / "index.sqlite"
    copy = index.read_bytes()
    report(site, "south")
    report(site, "east")
    assert announce(site)
    index.write_bytes(copy)
    report(site, "west")
    assert announce(site)
    assert hook.taken[-1]["alarm"]["subject"] == "west"


def test_an_edge_that_keeps_failing_is_told_of_until_it_is_steady(site, hook):
    monitor, edge = LivenessMonitor(site, 0), site.store / "run" / "edge.lock"
    for now_s in range(0, 400, 20):
        assert bool(hook.taken) == (now_s > 300)
        monitor.check(now_s)
        with locked(edge, ""):
            monitor.check(now_s + 10)
        assert announce(site)
    with locked(edge, ""):
        monitor.check(450)
    assert announce(site)
    assert ids(hook) == ["1-raised", "1-cleared"]
    assert hook.taken[0]["text"].startswith("tiny, critical: edge: down for 5 min")


def test_a_receiver_that_is_down_shows_in_the_status(site, operator):
    report(site, "north")
    assert not announce(with_remote(site, webhook=f"http://{free_address()}/"))
    assert "the webhook is failing" in operator.status()["concerns"][-1]


@pytest.mark.parametrize("url", ["file:///site.toml", "127.0.0.1/alarms", "http://", "http://a b/"])
def test_only_web_addresses_are_taken(site, url):
    with pytest.raises(GroundtoneError, match=r"remote\.webhook"):
        with_remote(site, webhook=url)
