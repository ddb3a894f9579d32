"""Replaced equipment in the daily flow, against the same campaign with nothing replaced."""

import shutil

import numpy as np
import pytest

from benchmarks.builders.campaigns import column, day, digests, published, run_campaign
from benchmarks.builders.sites import edit_site
from edge.jobs.maps.executor import InProcess
from edge.jobs.maps.stage_cache import StageCache
from edge.jobs.publish import publish_due_days
from edge.store import replacements
from edge.store.store import Store
from survey.site import load_site

DAYS, SOURCE, RECEIVER = 11, 3, 21
HZ = np.fft.rfftfreq(150, 1 / 250)


def refit(traces, gain, delay_s, degrees, corner_hz):
    response = gain * np.exp(1j * np.radians(degrees - 360 * HZ * delay_s))
    traces[:] = np.fft.irfft(np.fft.rfft(traces) * response / (1 + 1j * HZ / corner_hz))


def new_source_and_receiver(number, shots):
    if number >= 8:
        refit(shots[SOURCE], 1.3, 0.0005, 35, 150)
        refit(shots[:, RECEIVER], -0.5, 0.004, 0, 200)


@pytest.fixture(scope="module")
def untouched(tmp_path_factory):
    return run_campaign(tmp_path_factory.mktemp("untouched"), DAYS).site


@pytest.fixture(scope="module")
def unrecorded(tmp_path_factory):
    return run_campaign(tmp_path_factory.mktemp("changed"), DAYS, new_source_and_receiver).site


@pytest.fixture
def changed(unrecorded, tmp_path):
    return load_site(shutil.copytree(unrecorded.folder, tmp_path / "site"))


def stations(site):
    return "--source", site.sources.ids[SOURCE], "--receiver", site.receivers.ids[RECEIVER]


def step_us(site, untouched):
    shifts = [column(s, "time_shift_ms")[8:] for s in (site, untouched)]
    return 1e3 * np.sqrt(np.mean((shifts[0] - shifts[1]) ** 2))


def test_the_series_goes_on_without_a_step(cli, changed, untouched):
    before, step_before = digests(changed, "attributes"), step_us(changed, untouched)

    result = cli("replaced", changed.folder, "--day", day(8), *stations(changed))

    assert f"Mapped 3 days again, {day(8)} to {day(10)}" in result.out
    assert result.out.count(f"matched on {day(8)}") == 2
    assert step_us(changed, untouched) < min(3, step_before / 10)
    nrms = [column(site, "nrms_pct")[8:].mean() for site in (changed, untouched)]
    assert nrms[0] < 1.2 * nrms[1]
    assert not column(changed, "filled")[8:].any()
    after = digests(changed, "attributes")
    assert [when for _, when in before if before[_, when] != after[_, when]] == [
        day(n) for n in (8, 9, 10)
    ]

    assert cli("reprocess", changed.folder).status == 0
    assert digests(changed, "attributes") == after
    result = cli("replaced", changed.folder, "--day", day(8), *stations(changed), "--undo")
    assert "No replacement is recorded" in result.out
    assert digests(changed, "attributes") == before


def test_a_day_given_too_early_waits_for_shots_that_match(cli, tmp_path):
    def failing_then_replaced(number, shots):
        if number in (5, 6, 7):
            shots[SOURCE] = np.random.default_rng(number).normal(0, shots.std(), shots.shape[1:])
        new_source_and_receiver(number, shots)

    site = run_campaign(tmp_path, 9, failing_then_replaced, baseline_days=10).site
    site = edit_site(site, "baseline_days = 10", "baseline_days = 5")
    result = cli("replaced", site.folder, "--day", day(7), *stations(site)[:2])
    assert f"not matched by the shots of {day(7)}" in result.err
    assert f"matched on {day(8)}" in result.out
    assert float(result.out.split()[-2]) < 2


def test_a_replacement_recorded_while_days_are_mapped_is_not_lost(changed):
    class Interrupted(InProcess):
        def image(self, bench, days):
            with Store(changed) as other:
                replacements.record(other, day(8), [changed.sources.ids[SOURCE]], [])
            return super().image(bench, days)

    with Store(changed) as store:
        replacements.record(store, day(8), [], [changed.receivers.ids[RECEIVER]])
        publish_due_days(store, executor=Interrupted())
    assert not published(changed)[-1].columns["filled"].any()


def test_all_sources_at_once_twice_and_within_the_baseline(tmp_path, untouched):
    def spoil(number, shots):
        for source, shot in enumerate(shots):
            if number >= 3:
                refit(shot, 0.8, 0.0003 * source, -15, 300)
        if number >= 5:
            refit(shots[SOURCE], 2, -0.002, 40, 300)

    site = run_campaign(tmp_path, 6, spoil, baseline_days=7).site
    with Store(site) as store, Store(untouched) as other:
        replacements.record(store, day(3), site.sources.ids, [])
        replacements.record(store, day(5), [site.sources.ids[SOURCE]], [])
        bench = StageCache(store)
        cut = (b.shots(day(5)) for b in (bench, StageCache(other)))
        ours, truth = (bench.layout.spread.cut(shots, (0.2, 0.4)) for shots in cut)
    used = bench.layout.spread.in_range
    # With no station left as a witness, one day's change of weather stays in the filters.
    assert np.linalg.norm((ours - truth)[used]) < 0.03 * np.linalg.norm(truth[used])


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--day", "2025-04-09", "--source", "S99"], "there is no source 'S99'"),
        (["--day", "2025-04-09"], "name a source or a receiver"),
        (["--day", "2025-04-09", "--receiver", "R1", "--undo"], "no replacement of receiver R1"),
        (["--source", "S01"], "first whole day"),
    ],
)
def test_a_bad_record_names_its_cause(cli, site, arguments, cause):
    result = cli("replaced", site.folder, *arguments)
    assert result.status
    assert cause in result.err


def test_a_replacement_may_be_recorded_ahead_of_its_shots(cli, site):
    result = cli("replaced", site.folder, "--day", day(3), "--source", site.sources.ids[0])
    assert result.out == f"{day(3)}  source {site.sources.ids[0]}: waiting for its first shots\n"
