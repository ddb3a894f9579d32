import threading

import pytest

from benchmarks.builders.remote_sites import free_address, report, until, with_remote
from edge.store import alarms
from edge.store.alarm_kinds import AlarmKind
from edge.store.store import Store
from groundtone import GroundtoneError
from groundtone.remote.server import background, delivery
from groundtone.remote.server.posting import PostError, post
from groundtone.remote.server.webhook import Webhook, announcing, delivery_trouble


@pytest.fixture
def site(site, hook):
    return with_remote(site, webhook=hook.url)


def announce(site):
    """One turn of a webhook that has just started. Returns whether no post is to be repeated."""
    (webhook := Webhook(site)).announce_due(threading.Event())
    return webhook.trouble is None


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
    assert len(set(ids(hook))) == len(ids(hook))


def test_a_receiver_that_is_down_shows_in_the_status(site, operator):
    report(site, "north")
    assert not announce(with_remote(site, webhook=f"http://{free_address()}/"))
    assert "the webhook is failing" in operator.status()["concerns"][-1]


def test_trouble_is_known_on_a_disk_that_cannot_be_written(site, hook, monkeypatch):
    def refuse(_):
        raise OSError("read-only")

    report(site, "north")
    monkeypatch.setattr(delivery, "replacing", refuse)
    hook.statuses = [503]
    with announcing(site):
        until(lambda: delivery_trouble(site) == "it answered 503")
        until(lambda: delivery_trouble(site) is None)
    assert ids(hook) == ["1-raised"]


def test_an_event_above_the_reservoir_is_not_called_cleared_until_acknowledged(site, hook):
    with Store(site) as store:
        alarms.incident(store, AlarmKind.OVERBURDEN_EVENT, "event 1", "at 150 m")
        assert announce(site)
        assert ids(hook) == ["1-raised"]
        alarms.acknowledge(store, 1, "olga", 5)
    assert announce(site)
    assert ids(hook) == ["1-raised", "1-cleared"]


@pytest.mark.parametrize("url", ["http://secret..invalid/", "http://127.0.0.1:secret/"])
def test_any_failure_of_a_post_is_trouble_that_does_not_quote_the_address(url, monkeypatch):
    monkeypatch.setenv("no_proxy", "*")  # Neither address can be sent anywhere.
    with pytest.raises(PostError) as failure:
        post(url, {})
    assert "secret" not in str(failure.value)


def test_no_error_ends_a_background_job(monkeypatch, caplog):
    def job(_):
        turns.append(1)
        raise UnicodeError

    turns = []
    monkeypatch.setattr(background, "_AFTER_ERROR_S", 0.01)
    with background.repeating("webhook", job):
        until(lambda: len(turns) > 1, 10)
    assert "the webhook failed" in caplog.text


@pytest.mark.parametrize("key", ["webhook", "heartbeat"])
@pytest.mark.parametrize(
    "url",
    [
        "file:///site.toml",
        "127.0.0.1/alarms",
        "http://",
        "http://a b/",
        "https://hooks..invalid/secret",
        f"https://{'a' * 64}.invalid/",
        "https://ann:secret/",
    ],
)
def test_only_web_addresses_are_taken(site, key, url):
    with pytest.raises(GroundtoneError, match=rf"remote\.{key}") as refusal:
        with_remote(site, **{key: url})
    assert "secret" not in str(refusal.value)
