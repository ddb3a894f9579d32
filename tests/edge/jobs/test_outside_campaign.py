"""Forty days of full-wave shots, made and scored by scripts that share no code with ours."""

import shutil

import numpy as np

from benchmarks.builders.campaigns import column, digests
from survey.site import load_site
from tests.support.outside import score


def test_weather_out_and_reservoir_in(campaign_site, shared, cli, tmp_path):
    assert cli("export", campaign_site.folder, "attributes", tmp_path / "a.csv").status == 0
    figures = score(shared, "attributes", campaign_site.folder, tmp_path / "a.csv")
    assert figures["false_shift_us"] <= 5
    assert 0.9 <= figures["recovery"] <= 1.1
    assert figures["nrms_pct"] <= 1
    assert figures["coverage"] >= 0.95


def fresh_copy(campaign, folder):
    shutil.copytree(campaign, folder, ignore=shutil.ignore_patterns("store", "shots"))
    return load_site(folder), sorted((campaign / "shots").iterdir())


def test_with_no_steam_little_is_significant_and_the_errors_are_true(make_campaign, cli, tmp_path):
    site, files = fresh_copy(make_campaign("--no-steam"), tmp_path / "site")
    assert cli("ingest", site.folder, *files).status == 0
    shift, error = (column(site, f"time_shift{name}_ms")[12:] for name in ("", "_error"))
    assert column(site, "significant")[12:].mean() < 0.01
    assert 1 / 1.5 < np.sqrt(np.nanmean(shift**2) / np.nanmean(error**2)) < 1.5


def test_one_day_at_a_time_gives_the_same_bytes(campaign_site, cli, tmp_path):
    """And so the first twenty days owe nothing to the later ones."""
    site, files = fresh_copy(campaign_site.folder, tmp_path / "site")
    for file in files[:20]:
        assert cli("ingest", site.folder, file).status == 0
    singly = digests(site, "attributes")
    assert len(singly) == 20
    assert singly.items() <= digests(campaign_site, "attributes").items()
