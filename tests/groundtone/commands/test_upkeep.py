import json

import pytest

from benchmarks.builders.recordings import (
    NEW_YEARS_EVE,
    daily_shots,
    days_from,
    record_day,
    same_arrays,
)
from benchmarks.builders.sites import make_site
from bus.messages import Condition
from edge.store import alarms, retention
from edge.store.store import Store
from tests.support.live_edge import copy_of, flip_a_bit, ingest

FIRST, SECOND = days_from(NEW_YEARS_EVE, 2)


@pytest.fixture(scope="module")
def two_days(tmp_path_factory):
    site = make_site(tmp_path_factory.mktemp("two days"))
    with Store(site) as store:
        ingest(store, record_day(site, FIRST), record_day(site, SECOND))
    return site


@pytest.fixture
def store(two_days, tmp_path):
    with Store(copy_of(two_days, tmp_path / "site")) as store:
        yield store


def test_verify_names_each_damaged_file_and_changes_nothing(store, cli):
    sound = cli("verify", store.site.folder)
    assert (sound.status, sound.out.endswith("all sound\n")) == (0, True)
    flipped, cut, missing = (store.products(kind)[0].path for kind in ("raw", "steps", "shots"))
    flip_a_bit(flipped)
    cut.write_bytes(b"PK")
    missing.unlink()
    stray = cut.with_name("stray.npz")
    stray.touch()
    products = store.select("true")
    outcome = cli("verify", store.site.folder)
    assert outcome.status == 1
    for line in (
        f"{flipped} fails its checksum",
        f"{cut} has 2 bytes",
        f"{missing} is missing",
        f"{stray} is not in the index",
        "3 damaged",
    ):
        assert line in outcome.out
    assert store.select("true") == products
    assert stray.exists()


def test_repair_makes_a_whole_chain_again_from_raw_as_a_new_revision(store, cli):
    shots, old = daily_shots(store.site), store.select("day = ? AND kind != 'raw'", FIRST)
    for product in old:
        flip_a_bit(product.path)
    assert cli("verify", store.site.folder, "--repair").status == 0
    assert cli("verify", store.site.folder).status == 0
    assert same_arrays(daily_shots(store.site), shots)
    for product in old:
        assert store.find(product.kind, FIRST, product.name).revision > product.revision
    assert len(list((store.root / "damaged").iterdir())) == len(old)


def test_a_damaged_step_whose_raw_has_gone_does_not_worsen_the_shots(store, cli):
    retention.make_room(store, SECOND, 1)
    shots, step = store.products("shots"), store.products("steps", FIRST)[2]
    flip_a_bit(step.path)
    outcome = cli("verify", store.site.folder, "--repair")
    assert f"not made again: {step.path}" in outcome.out
    assert f"h of raw, {FIRST} to {FIRST}" in outcome.out
    assert store.products("shots") == shots
    assert "it is lost" in alarms.open_alarms(store)[0].text


def test_a_damaged_file_that_nothing_can_make_again_is_said_to_be_lost(store, cli):
    with store.transaction():
        cut = store.put("cuts", FIRST, "1", ".npz", lambda file: file.write(b"waveforms"))
    maps = store.products("attributes")
    flip_a_bit(cut.path)
    assert f"not made again: {cut.path}" in cli("verify", store.site.folder, "--repair").out
    assert "it is lost" in alarms.open_alarms(store)[0].text
    assert store.products("attributes") == maps


def test_verify_refuses_a_missing_or_damaged_index(site, cli):
    assert "no store to verify" in cli("verify", site.folder).err
    with Store(site):
        index = site.store / "index.sqlite"
    with index.open("r+b") as file:
        file.seek(-4096, 2)
        file.write(b"\xff" * 4096)
    outcome = cli("verify", site.folder)
    assert (outcome.status, "the index is damaged" in outcome.err) == (1, True)


def test_an_alarm_is_listed_until_it_is_both_cleared_and_acknowledged(site, cli):
    def listed(*options):
        return json.loads(cli("alarms", site.folder, "--json", *options).out)

    assert cli("alarms", site.folder).out == "No alarm is open\n"
    hot = Condition(time_ns=10**18, code="hot", subject="north", active=True, text="41\x1b[2J °C")
    with Store(site) as store:
        alarms.report(store, hot)
        alarms.report(store, hot)
        shown = cli("alarms", site.folder).out
        assert "ACTIVE" in shown
        assert "41?[2J °C" in shown
        (alarm,) = listed("--acknowledge", 1)
        assert (alarm["raised"], alarm["cleared"]) == ("2001-09-09T01:46:40.000Z", None)
        assert alarm["acknowledged_by"]
        alarms.report(store, hot.model_copy(update={"active": False}))
        assert listed() == []
        alarms.report(store, hot)
    assert [(alarm["id"], alarm["acknowledged"]) for alarm in listed()] == [(2, None)]
    assert [alarm["id"] for alarm in listed("--all")] == [2, 1]


@pytest.mark.parametrize("unknown", [2, 10**30])
def test_acknowledging_an_unknown_alarm_acknowledges_none(site, cli, unknown):
    with Store(site) as store:
        alarms.report(
            store, Condition(time_ns=0, code="hot", subject="north", active=True, text="41 °C")
        )
        outcome = cli("alarms", site.folder, "--acknowledge", 1, "--acknowledge", unknown)
        assert (outcome.status, outcome.err) == (1, f"error: there is no alarm {unknown}\n")
        assert alarms.open_alarms(store)[0].acknowledged_ns is None
