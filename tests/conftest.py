import logging
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from unittest.mock import patch

import pytest
from hypothesis import settings

from benchmarks.builders.sites import make_site
from groundtone.cli import main
from survey.site import load_site
from tests.support.outside import run_check

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("seeded")

SHARED = Path(__file__).resolve().parents[2] / "shared"


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Tests that share a costly fixture go to one process."""
    for item in items:
        group = "campaign" if "make_campaign" in item.fixturenames else item.path.stem
        item.add_marker(pytest.mark.xdist_group(group))


@pytest.fixture(scope="session")
def shared():
    if not SHARED.is_dir():
        pytest.skip("the outside checks and real recordings are not in ../shared")
    return SHARED


@pytest.fixture(scope="session")
def make_campaign(shared, tmp_path_factory):
    """The folder that the outside campaign writes with some flags. Shared: do not change it."""

    @cache
    def make(*flags):
        folder = tmp_path_factory.mktemp("campaign")
        run_check(shared, "campaign.py", folder, *flags)
        return folder

    return make


@pytest.fixture(scope="session")
def campaign_site(make_campaign):
    """The outside campaign with all its days ingested. It is shared: do not change it."""
    folder = make_campaign()
    with pytest.raises(SystemExit) as exit_:
        main(["ingest", str(folder), *map(str, sorted((folder / "shots").iterdir()))])
    assert not exit_.value.code
    return load_site(folder)


@pytest.fixture
def site(tmp_path):
    return make_site(tmp_path / "site")


@dataclass
class Outcome:
    status: int
    out: str
    err: str


@pytest.fixture
def cli(capsys):
    """Run `groundtone` in this process."""

    def run(*arguments):
        capsys.readouterr()
        # The command's log handler would outlive the captured stream that it writes to.
        with patch.object(logging.root, "handlers", []), pytest.raises(SystemExit) as exit_:
            main([str(argument) for argument in arguments])
        return Outcome(exit_.value.code or 0, *capsys.readouterr())

    return run
