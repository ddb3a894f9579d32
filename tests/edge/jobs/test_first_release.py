"""A store that the first release wrote, with that release's own code."""

import io
import os
import subprocess
import sys
import tarfile
from pathlib import Path

import numpy as np
import pytest

from edge.jobs.publish import publish_due_days
from edge.store.store import Store
from groundtone.page.payload import report_payload
from sim.campaign import daily_shots
from sim.earth.model import earth_for
from survey.site import load_site
from tests.support.campaigns import column, day, digests, store_shots

RELEASE, DAYS = "a62a43f", 13


@pytest.fixture
def old_site(tmp_path):
    command = ["git", "-C", Path(__file__).parents[3], "archive", RELEASE]
    try:
        archive = subprocess.run(command, check=True, capture_output=True, timeout=60).stdout
    except (OSError, subprocess.CalledProcessError):
        pytest.skip(f"this copy has no git history to take release {RELEASE} from")
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(tmp_path / "release", filter="data")
    program = (
        "import pathlib, sys; from tests.support.campaigns import run_campaign\n"
        f"run_campaign(pathlib.Path(sys.argv[1]), {DAYS})"
    )
    subprocess.run(
        [sys.executable, "-c", program, tmp_path / "site"],
        cwd=tmp_path / "release",
        env=os.environ | {"PYTHONPATH": str(tmp_path / "release")},
        check=True,
        timeout=400,
    )
    return load_site(tmp_path / "site")


def test_its_days_keep_their_values_until_they_are_reprocessed(old_site, cli, tmp_path):
    before, shift_ms = digests(old_site, "attributes", "image"), column(old_site, "time_shift_ms")
    assert len(digests(old_site, "migrated")) == DAYS
    with Store(old_site) as store:
        assert "section" in report_payload(store, day(DAYS - 1))
        store_shots(store, day(DAYS), daily_shots(earth_for(old_site, day(0)), day(DAYS)))
        publish_due_days(store)
        assert "section" in report_payload(store, day(DAYS))
    assert before.items() < digests(old_site, "attributes", "image").items()
    assert column(old_site, "method")[:, 0].tolist() == [1] * DAYS + [2]
    assert np.isnan(column(old_site, "time_shift_sliding_ms")[-1]).all()
    for name in ("a.csv", "a.nc"):
        assert cli("export", old_site.folder, "attributes", tmp_path / name).status == 0
    assert cli("verify", old_site.folder).status == 0

    assert cli("reprocess", old_site.folder).status == 0
    assert (column(old_site, "method") == 2).all()
    again_ms = column(old_site, "time_shift_ms")[:DAYS]
    assert np.vdot(again_ms, shift_ms) / np.vdot(shift_ms, shift_ms) == pytest.approx(1, abs=0.15)
