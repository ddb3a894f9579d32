"""Days that must not reach the maps, and the field guide's advice on each."""

import pytest

from benchmarks.builders.remote_sites import key_for, serving, with_remote
from benchmarks.builders.sites import edit_site, make_site
from edge.science import flow
from edge.store.store import Store
from groundtone import Client
from tests.support.live_edge import copy_of, flip_a_bit
from tests.support.short_history import day, held, maps, revisions, shots_file, take

ROLLOVER = 1024 * 7


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    return take(make_site(tmp_path_factory.mktemp("history") / "site"), 0, 1, 2, 3)


@pytest.fixture
def mapped(original, tmp_path):
    return copy_of(original, tmp_path / "mapped")


def under_a_wrong_rate(site, number, cli):
    wrong = edit_site(site, "sample_rate_hz = 250", "sample_rate_hz = 500")
    outcome = cli("ingest", site.folder, shots_file(wrong, number))
    edit_site(wrong, "sample_rate_hz = 500", "sample_rate_hz = 250")
    return outcome


@pytest.mark.parametrize("stray", [-ROLLOVER, ROLLOVER])
def test_a_misdated_file_is_held_aside_and_moves_nothing(original, mapped, cli, stray):
    outcome = cli("ingest", mapped.folder, shots_file(mapped, stray))
    assert (outcome.status, f"{day(stray)} is held aside" in outcome.err) == (0, True)
    assert (maps(mapped), revisions(mapped), held(mapped)) == (maps(original), {1}, [stray])
    assert f"{day(0)} to {day(1)}" in cli("baseline", mapped.folder).out
    assert "all sound" not in cli("verify", mapped.folder).out

    assert cli("exclude", mapped.folder, day(stray)).status == 0
    assert (held(mapped), revisions(mapped)) == ([], {1})
    assert "all sound" in cli("verify", mapped.folder).out
    with Store(mapped) as store:
        assert store.products("shots", day(stray))


def test_a_campaign_in_any_order_with_strays_among_it(original, site):
    take(take(site, -ROLLOVER), 3, ROLLOVER, 1, 0, 2)
    assert (maps(site), held(site)) == (maps(original), [-ROLLOVER, ROLLOVER])


@pytest.mark.parametrize("mapped_by", ["this release", "an earlier one"])
def test_an_earlier_day_moves_the_baseline_only_by_command(original, mapped, cli, mapped_by):
    if mapped_by == "an earlier one":
        with Store(mapped) as store:
            store.db.execute("DELETE FROM facts WHERE name IN ('baseline from', 'baseline days')")
    assert "before the baseline" in cli("ingest", mapped.folder, shots_file(mapped, -1)).err
    assert (maps(mapped), revisions(mapped)) == (maps(original), {1})
    assert f"{day(-1)} to {day(0)}" in cli("baseline", mapped.folder, "--from", day(-1)).out


def test_a_wrong_year_stays_held_as_the_true_days_draw_near(mapped):
    take(take(mapped, 4 + 365), 4, 5)
    assert (max(maps(mapped)), held(mapped)) == (5, [369])


def test_the_days_after_a_long_outage_are_taken_back_together(mapped, cli):
    assert held(take(mapped, 500, 501)) == [500, 501]
    assert cli("exclude", mapped.folder, day(500), "--undo").status == 0
    assert (list(maps(take(mapped, 502)))[4:], held(mapped)) == ([500, 501, 502], [])


@pytest.mark.parametrize("number", [0, 2])
def test_an_excluded_day_is_as_if_it_never_came_until_taken_back(
    original, mapped, site, cli, number
):
    assert f"Excluded: {day(number)}" in cli("exclude", mapped.folder, day(number)).out
    assert maps(mapped) == maps(take(site, *{0, 1, 2, 3} - {number}))
    assert cli("exclude", mapped.folder, day(number), "--undo").status == 0
    assert maps(mapped) == maps(original)
    assert "is excluded or held" in cli("exclude", mapped.folder, day(number), "--undo").err
    assert "no shots" in cli("exclude", mapped.folder, day(9)).err


def test_days_are_excluded_and_taken_back_from_afar(original, mapped):
    site = with_remote(mapped)
    with serving(site), Client(key_for(site, "olga", "operator"), timeout_s=60) as client:
        assert client.exclude(day(2), day(3)) == "That is excluded."
        assert list(maps(site)) == [0, 1]
        assert "2 days again" in client.exclude(day(2), day(3), undo=True)
    assert maps(take(site)) == maps(original)


@pytest.mark.parametrize("number", [0, 2])
def test_a_day_at_a_wrong_rate_blocks_no_other_and_is_mended_by_its_file(
    original, site, cli, number
):
    take(site, *range(number))
    under_a_wrong_rate(site, number, cli)
    later = [shots_file(site, n) for n in range(number + 1, 4)]
    assert cli("ingest", site.folder, *later).status == 0
    assert (set(maps(site)), held(site)) == ({0, 1, 2, 3} - {number}, [number])
    said = cli("verify", site.folder).out
    assert "sample_rate_hz was 500 and is now 250" in said
    assert "all sound" not in said
    assert (maps(take(site, number)), held(site)) == (maps(original), [])


def test_a_wrong_file_for_a_baseline_day_leaves_the_baseline_alone(original, mapped, cli):
    assert "no maps are made" in under_a_wrong_rate(mapped, 1, cli).err
    assert (maps(original).items() < maps(take(mapped, 4)).items(), held(mapped)) == (True, [1])
    assert cli("exclude", mapped.folder, day(1), "--undo").status == 0
    assert held(mapped) == []


def test_a_day_that_fails_for_any_cause_blocks_no_other(original, site, cli, monkeypatch):
    def flawed(when, *arguments, record=flow.record):
        return 1 / 0 if when == day(2) else record(when, *arguments)

    with monkeypatch.context() as patch:
        patch.setattr(flow, "record", flawed)
        outcome = cli("ingest", site.folder, *(shots_file(site, n) for n in range(4)))
        assert (outcome.status, f"{day(2)} cannot be processed" in outcome.err) == (1, True)
        assert (list(maps(take(site, 4))), held(site)) == ([0, 1, 3, 4], [2])
    assert "all sound" not in cli("verify", site.folder, "--repair").out
    assert cli("exclude", site.folder, day(2), "--undo").status == 0
    assert (maps(original).items() < maps(site).items(), held(site)) == (True, [])


def test_a_baseline_day_that_cannot_be_read_stays_in_the_baseline(original, mapped, cli):
    with Store(mapped) as store:
        flip_a_bit(store.products("shots", day(1))[0].path)
    assert "verify --repair" in cli("reprocess", mapped.folder).err
    assert (maps(mapped), revisions(mapped)) == (maps(original), {1, 2})
    assert f"{day(0)} to {day(1)}" in cli("baseline", mapped.folder).out
