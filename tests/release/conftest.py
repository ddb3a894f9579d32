"""Each test here runs against every release, in that release's own code."""

import io
import subprocess
import tarfile

import pytest

from tests.support.versions import PRESENT, Version

# Add each release's commit.
RELEASES = ["a62a43f"]


@pytest.fixture(scope="session", params=RELEASES)
def release(request, tmp_path_factory):
    command = ["git", "-C", PRESENT.tree, "archive", request.param]
    try:
        archive = subprocess.run(command, check=True, capture_output=True, timeout=60).stdout
    except (OSError, subprocess.CalledProcessError):
        pytest.skip(f"this copy has no git history to take release {request.param} from")
    version = Version(tmp_path_factory.mktemp("release"))
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(version.tree, filter="data")
    # An installed copy of the present code must not answer in its place.
    home = version.python("-c", "import groundtone; print(groundtone.__file__)")
    assert home.startswith(str(version.tree))
    return version


@pytest.fixture(params=["upgrade", "rollback"])
def change(request, release):
    """The versions before and after."""
    return (release, PRESENT) if request.param == "upgrade" else (PRESENT, release)
