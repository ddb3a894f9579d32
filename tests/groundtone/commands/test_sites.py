"""`init` and `check`."""

import json
import shutil
from types import SimpleNamespace

import pytest

from benchmarks.builders.sites import edit_site, make_site


@pytest.mark.parametrize(
    ("preset", "sources", "receivers", "rate_hz"),
    [("demo", 10, 162, 250), ("schoonebeek", 38, 690, 500), ("peace-river", 49, 1490, 1000)],
)
def test_each_preset_checks(cli, tmp_path, preset, sources, receivers, rate_hz):
    assert cli("init", tmp_path, "--preset", preset).status == 0
    summary = json.loads(cli("check", tmp_path, "--json").out)
    assert [len(summary["geometry"][k]) for k in ("sources", "receivers")] == [sources, receivers]
    assert f"sample_rate_hz = {rate_hz}\n" in (tmp_path / "site.toml").read_text()


def test_check_says_what_schoonebeek_implies(cli, tmp_path):
    cli("init", tmp_path, "--preset", "schoonebeek")
    outcome = cli("check", tmp_path)
    assert "361 lines in 361 steps, 6.0 h" in outcome.out
    assert f"{1700 / (2 * 3):.1f} Hz" in outcome.out


def test_a_disk_that_raw_data_will_fill_must_keep_room_for_the_spool(cli, site, monkeypatch):
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(total=10**9))
    assert "min_free_bytes" in cli("check", site.folder).err
    edit_site(site, "# min_free_bytes = 5_", "min_free_bytes = 25_")
    assert "min_free_bytes" not in cli("check", site.folder).err


def test_init_overwrites_nothing(cli, site):
    before = (site.folder / "site.toml").read_bytes()
    outcome = cli("init", site.folder)
    assert (outcome.status, (site.folder / "site.toml").read_bytes()) == (1, before)
    assert "already exists" in outcome.err


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("bin_m =", "bins_m =", ["site.toml", "bins_m", "bin_m"]),
        ("below_s = [0.34, 0.42]", "below_s = [340, 420]", ["milliseconds"]),
        ("band_hz = [30, 60]", "band_hz = [30, 200]", ["half the sample rate"]),
        ("level_v = 2000", "level_v = 3000", ["above max_v"]),
        ('"receivers.csv"', '"nowhere.csv"', ["nowhere.csv"]),
        ("[tones]", "[tones", ["site.toml", "line"]),
    ],
)
def test_a_bad_site_file_gets_one_clear_message(cli, site, old, new, words):
    path = site.folder / "site.toml"
    path.write_text(path.read_text().replace(old, new))
    outcome = cli("check", site.folder)
    assert (outcome.status, outcome.out, outcome.err.count("error:")) == (1, "", 1)
    assert [word for word in words if word not in outcome.err] == []


def test_a_window_just_under_the_reservoir_is_warned_of(cli, site):
    edit_site(site, "below_s = [0.34", "below_s = [0.32")
    outcome = cli("check", site.folder)
    assert outcome.status == 0
    assert "shifts will read low" in outcome.err


def test_a_site_without_arrays_is_told_what_stays(cli, tmp_path):
    make_site(tmp_path, receivers=[(x, 0, 9) for x in range(0, 121, 30)])
    assert "ghost is not removed" in cli("check", tmp_path).err
