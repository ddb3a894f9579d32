"""The demo, as a user gets it: from a wheel, outside the checkout, over the real protocols."""

import os
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import pytest

from benchmarks.builders.campaigns import day, published
from edge.store.alarms import alarms_after
from edge.store.shots import load_shots
from edge.store.store import Store
from sim.campaign import FIRST_DAY, daily_shots
from sim.earth.model import earth_for
from survey.site import load_site

CHECKOUT = Path(__file__).resolve().parents[3]


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    """The site that it leaves, and what it prints."""
    work = tmp_path_factory.mktemp("demo")
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "-o", work, CHECKOUT]
    subprocess.run(build, check=True, capture_output=True, timeout=120)
    with zipfile.ZipFile(next(work.glob("*.whl"))) as wheel:
        wheel.extractall(work / "installed")
    finished = subprocess.run(
        [sys.executable, "-m", "groundtone", "demo", "site"],
        cwd=work,
        env=os.environ | {"PYTHONPATH": str(work / "installed")},
        capture_output=True,
        text=True,
        timeout=380,
    )
    assert finished.returncode == 0, finished.stderr
    return load_site(work / "site"), finished.stdout


def test_the_recovered_shift_is_printed_beside_the_simulated_one(demo):
    rows = [line.split()[1:] for line in demo[1].splitlines() if line.startswith("2025-")]
    simulated, recovered, away = np.array(rows, float).T
    assert len(rows) >= 14
    assert simulated[-1] > 200
    assert recovered == pytest.approx(simulated, abs=40)
    assert np.median(away) < 15


def test_only_the_ground_raises_alarms(demo):
    with Store(demo[0]) as store:
        assert {alarm.code for alarm in alarms_after(store)} == {"overburden_event"}


def test_tones_played_and_shots_written_directly_agree(demo):
    site, _ = demo
    direct = daily_shots(earth_for(site, FIRST_DAY), day(12), noise_level=0)
    with Store(site) as store:
        played = load_shots(store, day(12))
    assert 20 * np.log10(np.linalg.norm(played - direct) / np.linalg.norm(direct)) < -50


def test_the_report_follows_the_slider_and_a_click(demo, page):
    site, _ = demo

    def coloured_share():
        return page.locator("#map-shift").evaluate(
            """canvas => {
              // Follow the map's top edge to its end, so as to leave out the colour bar.
              const context = canvas.getContext("2d");
              let width = 80;
              while (context.getImageData(width, 10, 1, 1).data[3]) width++;
              const {data} = context.getImageData(0, 0, width, canvas.height);
              return data.filter((red, n) => n % 4 == 0 && red > data[n + 2] + 30).length
                / (data.length / 4);
            }"""
        )

    page.goto((site.folder / "report.html").as_uri())
    assert page.locator("#day-label").text_content() == str(published(site)[-1].day)
    assert coloured_share() > 0.03

    page.locator("#day").fill("2")
    assert page.locator("#day-label").text_content() == str(day(2))
    assert coloured_share() < 0.005

    before = page.locator("#bin-label").text_content()
    page.locator("#map-nrms").click(position={"x": 130, "y": 90})
    assert page.locator("#bin-label").text_content() != before
    for panel in ("#shot-before", "#shot-after", "#section-difference", "#temperature"):
        assert page.locator(panel).is_visible()
