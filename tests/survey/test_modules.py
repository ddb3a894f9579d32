import json

import numpy as np
import pytest

from benchmarks.builders.changed_surveys import with_more_stations
from benchmarks.builders.sites import make_site
from edge.store.shots import load_shots
from edge.store.store import Store
from sim.campaign import FIRST_DAY, daily_shots
from sim.playback import Playback
from survey.clock import SECOND, midnight
from survey.errors import InputError
from survey.formats import mseed
from survey.site import load_site
from survey.tone_plan import REST, pairs_heard, schedule_for


def string(count):
    return [(15 + 20 * n, 10, 15) for n in range(count)]


def with_modules(folder, count, cycles):
    return with_more_stations(make_site(folder, cycles_per_day=cycles), modules=string(count))


def test_a_module_plays_every_line_in_one_cycle_and_none_in_the_next(tmp_path):
    site = with_modules(tmp_path, 5, 6)
    schedule, lines = schedule_for(site), list(site.settings.tones.lines)
    steps = range(0, schedule.playing_ns, schedule.dwell_ns)
    played = np.reshape([schedule.lines_at(t) for t in steps], (6, -1, len(site.sources)))
    playing = played.any(axis=1)
    assert playing[:, :3].all()
    assert (playing[::2, 3:] != playing[1::2, 3:]).all()
    for cycle, source in np.argwhere(playing):
        assert sorted(set(played[cycle, :, source]) - {REST}) == lines


@pytest.mark.parametrize(
    ("count", "cycles", "pairs"), [(1, 2, 0), (6, 2, 18), (6, 4, 26), (6, 6, 30)]
)
def test_with_enough_cycles_each_module_hears_every_other(tmp_path, count, cycles, pairs):
    heard = pairs_heard(with_modules(tmp_path, count, cycles))
    among = heard[-count:, -count:]
    assert (among.sum(), among.trace()) == (pairs, 0)
    assert heard[:-count].all()
    assert heard[:, :-count].all()


def test_check_counts_only_the_pairs_that_are_heard(cli, tmp_path):
    folds = []
    for cycles in (2, 6):
        site = with_modules(tmp_path / str(cycles), 6, cycles)
        folds.append(json.loads(cli("check", site.folder, "--json").out)["grid"]["highest_fold"])
    assert folds[1] > folds[0]
    assert "6 also listen; 30 of their 30 pairs are heard" in cli("check", site.folder).out
    assert "two cycles or more" in cli("check", with_modules(tmp_path / "one", 2, 1).folder).err


def test_a_volumetric_source_makes_no_array_with_a_pillar(site):
    sources = with_more_stations(site, volumetric=[(20, 0, 27)]).sources
    assert (len(sources.holes), sources.vertical_arrays) == (4, [])


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("S01,5,5,15,GT.M..GYZ,GT.M..GDH", "id S01 is already that of another source"),
        ("M,20,0,25.5,GT.M..GYZ,GT.M..GDH", "a metre or more from source S01"),
        ("M,5,5,15,,GT.M..GDH", "needs a pilot"),
        ("M,5,5,15,GT.M..GYZ,GT.H0001..GDH", "already recorded from another receiver"),
        ("M01,5,5,15,GT.M..GYZ,GT.M..GYZ", "both a pilot and a receiver"),
    ],
)
def test_a_bad_module_names_its_fault(site, row, cause):
    with_more_stations(site, modules=string(1))
    (site.folder / "modules.csv").write_text(f"id,x,y,depth,pilot,stream\n{row}\n")
    with pytest.raises(InputError, match=cause):
        load_site(site.folder)


def test_played_tones_give_the_shots_of_exactly_the_pairs_that_are_heard(cli, tmp_path):
    site, start_ns = with_modules(tmp_path / "site", 4, 2), midnight(FIRST_DAY)
    playback, end_ns = Playback(site, start_ns), start_ns + schedule_for(site).playing_ns
    # A recording has the weather of the day on which it starts, so midnight cuts it.
    records = [*playback.record(start_ns - 2 * SECOND, start_ns)]
    records += playback.record(start_ns, end_ns + 4 * SECOND)
    (tmp_path / "raw.mseed").write_bytes(b"".join(r for one in records for r in mseed.encode(one)))
    assert cli("ingest", site.folder, tmp_path / "raw.mseed").status == 0

    with Store(site) as store:
        shots = load_shots(store, FIRST_DAY)
    heard, truth = pairs_heard(site), daily_shots(playback.earth, FIRST_DAY, noise_level=0)
    np.testing.assert_array_equal(np.isfinite(shots[..., 0]), heard)
    error = np.linalg.norm(shots - truth, axis=-1) / np.linalg.norm(truth, axis=-1)
    assert error[heard].max() < 0.005
