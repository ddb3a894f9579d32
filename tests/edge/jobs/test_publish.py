"""The whole daily flow on a simulated line, with faults."""

import shutil
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.builders.campaigns import (
    LINE,
    column,
    day,
    digests,
    published,
    run_campaign,
    store_shots,
)
from benchmarks.builders.sites import edit_site
from edge.jobs.maps.stage_cache import StageCache
from edge.jobs.publish import publish_due_days
from edge.science import flow_steps
from edge.science.conditioning.quality import Verdict
from edge.store.store import Store
from sim.campaign import daily_shots
from survey.site import load_site

DAYS, BAD_DAY, SOURCE = 14, 12, 3
FAULTS = {
    Verdict.DEAD: (14, lambda trace: 0 * trace),
    Verdict.CLIPPED: (17, lambda trace: np.clip(trace, -trace.std(), trace.std())),
    Verdict.NOISY: (20, lambda t: t + np.random.default_rng(0).normal(0, 0.2 * t.std(), t.shape)),
    Verdict.REVERSED: (23, lambda trace: -trace),
    Verdict.MISTIMED: (26, lambda trace: np.roll(trace, 1)),
}


def spoil(number, shots):
    if number == BAD_DAY:
        for receiver, fault in FAULTS.values():
            shots[SOURCE, receiver] = fault(shots[SOURCE, receiver])


@pytest.fixture(scope="module")
def earth(tmp_path_factory):
    return run_campaign(tmp_path_factory.mktemp("flow") / "site", DAYS, spoil)


@pytest.fixture
def copy(earth, tmp_path):
    return load_site(shutil.copytree(earth.site.folder, tmp_path / "site"))


def false_shift_and_recovery(earth):
    days = published(earth.site)[LINE.baseline_days :]
    xy = days[0].grid.centres()[days[0].bins]
    true = np.array([1e6 * earth.time_shift_s(each.day, xy) for each in days])
    measured = np.array([1e3 * each.columns["time_shift_ms"] for each in days])
    quiet = np.linalg.norm(xy - earth.steam.centre, axis=1) > earth.steam.radius_m
    return np.sqrt(np.mean(measured[:, quiet] ** 2)), np.vdot(measured, true) / np.vdot(true, true)


def test_the_steam_is_recovered(earth):
    false_us, recovery = false_shift_and_recovery(earth)
    assert false_us < 25
    assert recovery == pytest.approx(1, abs=0.2)


@pytest.mark.parametrize(
    "changes",
    [
        {"migration": "poststack"},
        {"receivers": [row for row in LINE.receivers if row[2] == 9 or row[0] % 120 == 0]},
        {"sources": LINE.sources[:-1], "receivers": LINE.receivers[1::2]},
    ],
    ids=["post-stack", "few arrays", "no arrays"],
)
def test_other_sites_get_true_maps_too(tmp_path, changes):
    false_us, recovery = false_shift_and_recovery(run_campaign(tmp_path, 12, **changes))
    assert false_us < 40
    assert recovery == pytest.approx(1, abs=0.25)


def test_each_fault_is_named_and_no_good_trace_is_blamed(earth):
    with Store(earth.site) as store, store.writing():
        bench = StageCache(store)
        judged = bench.calibration.equipment, bench.layout
        verdicts = np.array([flow_steps.judge(bench.shots(day(n)), *judged) for n in range(DAYS)])
    blamed = {Verdict(verdicts[at]): at for at in zip(*np.nonzero(verdicts), strict=True)}
    assert blamed == {verdict: (BAD_DAY, SOURCE, r) for verdict, (r, _) in FAULTS.items()}
    assert np.count_nonzero(verdicts) == len(FAULTS)


def test_a_bad_trace_is_left_out_and_flagged(earth):
    fold = column(earth.site, "fold").sum(axis=1)
    assert fold[BAD_DAY] == fold[0] - len(FAULTS)
    assert np.flatnonzero(column(earth.site, "filled").any(axis=1)).tolist() == [BAD_DAY]


def test_drifting_gains_leave_the_maps_alone(earth, tmp_path):
    def drift(number, shots):
        rng = np.random.default_rng(number)
        if number > LINE.baseline_days:
            shots[1] *= rng.uniform(0.8, 1.2)
            shots[:, 21] *= rng.uniform(0.8, 1.2)

    drifted = column(run_campaign(tmp_path, 10, drift).site, "amplitude_pct")
    assert drifted == pytest.approx(column(earth.site, "amplitude_pct")[:10], abs=1)


def test_reprocessing_changes_nothing_until_the_site_does(copy, cli):
    before = digests(copy, "attributes", "image")
    assert cli("reprocess", copy.folder, "--from", day(11)).status == 0
    assert digests(copy, "attributes", "image") == before

    edit_site(copy, "offset_m = [0, 250]", "offset_m = [0, 200]")
    assert cli("reprocess", copy.folder, "--from", day(12), "--to", day(12)).status == 0
    changed = digests(copy, "attributes", "image").items() - before.items()
    assert {when for (_, when), _ in changed} == {day(12)}


def test_late_data_revises_the_days_from_then_on(earth, copy):
    before = digests(copy, "attributes")
    with Store(copy) as store:
        store_shots(store, day(BAD_DAY), daily_shots(earth, day(BAD_DAY)))
        publish_due_days(store)
    changed = digests(copy, "attributes").items() - before.items()
    assert {when for (_, when), _ in changed} == {day(BAD_DAY), day(BAD_DAY + 1)}
    assert not column(copy, "filled").any()


def test_a_new_baseline_restarts_the_maps_and_keeps_the_past(copy, cli):
    before = column(copy, "time_shift_ms")
    assert f"{day(8)} to {day(12)}" in cli("baseline", copy.folder, "--from", day(8)).out
    after = column(copy, "time_shift_ms")
    assert np.array_equal(after[:8], before[:8])
    assert abs(after[-1]).max() < 0.4 * abs(before[-1]).max()


def test_a_baseline_cannot_start_on_a_day_without_shots(copy, cli):
    outcome = cli("baseline", copy.folder, "--from", day(40))
    assert outcome.status == 1
    assert f"no shots for {day(40)}" in outcome.err


def test_nothing_is_published_before_the_baseline_is_whole(tmp_path):
    assert published(run_campaign(tmp_path, 2, preset=replace(LINE, baseline_days=3)).site) == []
