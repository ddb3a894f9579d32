"""Faults that would each leave a map wrong in silence."""

import shutil

import numpy as np
import pytest

from benchmarks.builders.campaigns import LINE, column, day, digests, run_campaign, store_shots
from benchmarks.builders.sites import edit_site
from edge.jobs.maps.site_layout import layout_of
from edge.jobs.maps.stage_cache import StageCache
from edge.jobs.publish import publish_due_days
from edge.science import flow_steps
from edge.science.conditioning.quality import Verdict
from edge.store.store import Store
from sim.campaign import daily_shots
from survey.site import load_site


def midpoints_m(site):
    return (site.sources.xy[:, None, 0] + site.receivers.xy[:, 0]) / 2


@pytest.fixture(scope="module")
def sound(tmp_path_factory):
    return run_campaign(tmp_path_factory.mktemp("sound") / "site", 12)


def test_long_dead_sources_do_not_dilute_the_shift(sound, tmp_path):
    def kill(number, shots):
        shots[[3, 5]] *= number <= LINE.baseline_days

    spoilt = run_campaign(tmp_path, 12, kill).site
    whole, left = (column(site, "time_shift_ms")[-1] for site in (sound.site, spoilt))
    assert np.nansum(left * whole) / np.sum(whole**2) == pytest.approx(1, abs=0.12)
    assert column(spoilt, "filled")[-1, whole.argmax()]


def test_a_bin_that_no_trace_reached_has_no_value_and_no_flag(tmp_path):
    def kill(number, shots):
        shots[:3] *= number < 6

    site = run_campaign(tmp_path, 7, kill, migration="none").site
    dark = column(site, "fold")[-1] == 0
    assert dark.any()
    for name in ("time_shift_ms", "amplitude_pct", "velocity_pct", "overburden_shift_ms"):
        assert np.array_equal(np.isnan(column(site, name)[-1]), dark)
    assert not column(site, "significant")[-1, dark].any()


@pytest.mark.parametrize("mishap", ["lost", "stale"])
def test_no_cache_changes_a_map(tmp_path, mishap):
    def flicker(number, shots):
        shots[:, 20] *= number < 7

    earth = run_campaign(tmp_path / "whole", 11, flicker)
    site = run_campaign(tmp_path / "live", 10, flicker).site
    if mishap == "lost":
        for kind in ("calibration", "sensitivity"):
            shutil.rmtree(site.store / kind)
    else:
        edited = edit_site(site, "offset_m = [0, 250]", "offset_m = [0, 200]")
        with Store(edited) as store:
            store_shots(store, day(10), daily_shots(earth, day(10)))
            publish_due_days(store)
        site = edit_site(edited, "offset_m = [0, 200]", "offset_m = [0, 250]")
    with Store(site) as store:
        flicker(10, shots := daily_shots(earth, day(10)))
        store_shots(store, day(10), shots)
        publish_due_days(store)
    assert digests(site, "attributes", "image") == digests(earth.site, "attributes", "image")


def test_only_a_few_sensitivities_are_kept(sound):
    with Store(sound.site) as store:
        assert store.days("sensitivity") == [day(LINE.baseline_days - 1), day(10), day(11)]


@pytest.fixture
def judged(sound, tmp_path):
    """A baseline day's shots, a mask of the traces over one patch, and how they are judged."""
    site = load_site(shutil.copytree(sound.site.folder, tmp_path / "site"))
    with Store(site) as store, store.writing():
        bench = StageCache(store)
        how = bench.calibration.equipment, bench.layout
        patch = (abs(midpoints_m(site) - 300) < 70) & bench.layout.spread.in_range
        yield bench.shots(day(1)), patch, lambda shots: flow_steps.judge(shots, *how)


def brighten(shots, where, site):
    """From just above the reservoir's reflection on."""
    top = layout_of(site).spread.reflection_s(LINE.reservoir_s[0] - 0.015) * LINE.sample_rate_hz
    shots[where] *= np.where(np.arange(shots.shape[-1]) > top[where][..., None], 6, 1).astype("f4")


def test_a_bright_spot_is_no_noise_but_one_traces_burst_is(sound, judged):
    shots, patch, judge = judged
    brighten(shots, patch, sound.site)
    brighten(shots, (0, 4), sound.site)
    assert np.argwhere(judge(shots)).tolist() == [[0, 4]]
    assert judge(shots)[0, 4] == Verdict.NOISY


def test_a_patch_that_is_a_whole_sample_late_is_not_mistimed_but_a_station_is(judged):
    shots, patch, judge = judged
    narrow = patch & np.roll(patch, 6, axis=1) & np.roll(patch, -6, axis=1)
    shots[narrow] = np.roll(shots[narrow], 1, axis=-1)
    assert not judge(shots).any()
    shots[:, :4] = np.roll(shots[:, :4], 1, axis=-1)
    verdicts = judge(shots)
    assert set(np.nonzero(verdicts)[1]) == {0, 1, 2, 3}
    assert set(verdicts[verdicts > 0]) == {Verdict.MISTIMED}


def test_a_six_fold_bright_spot_is_mapped_at_its_size(sound, tmp_path):
    def gas(number, shots):
        if number == 6:
            brighten(shots, abs(midpoints_m(sound.site) - 300) < 100, sound.site)

    site = run_campaign(tmp_path, 7, gas, migration="none").site
    assert not column(site, "filled").any()
    assert 400 < np.sort(column(site, "amplitude_pct")[-1])[-8] < 600


def test_a_day_of_silence_has_a_blank_map_and_spoils_no_other(sound, cli, tmp_path):
    def silence(number, shots):
        shots *= number != 6

    site = run_campaign(tmp_path / "site", 7, silence).site
    assert np.isnan(column(site, "time_shift_ms")[6]).all()
    assert cli("export", site.folder, "report", tmp_path / "report.html").status == 0
    with Store(site) as store:
        store_shots(store, day(7), daily_shots(sound, day(7)))
        publish_due_days(store)
    after, unspoilt = (column(each, "time_shift_ms")[7] for each in (site, sound.site))
    assert after == pytest.approx(unspoilt, abs=0.02)
