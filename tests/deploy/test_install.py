"""The real installer and pip in a scratch root, with a small program and a stand-in systemctl."""

import fcntl
import hashlib
import os
import shutil
import subprocess
import tempfile
import zipfile
from pathlib import Path

import pytest

DEPLOY = Path(__file__).resolve().parents[2] / "deploy"
# The system's own Python, since the service user may not be able to read the tests'.
PYTHON = "/usr/bin/python3"
EDGE, CONTROLLER = "groundtone-edge.service", "groundtone-controller.service"

pytestmark = pytest.mark.skipif(not shutil.which("systemd-sysusers"), reason="needs systemd")

# Release N reads site files and stores up to number N.
_PROGRAM = """
import os, pathlib, sys
def main():
    assert os.geteuid(), "run as root"
    read = {"check": "site.toml", "alarms": "store/index.sqlite"}.get(sys.argv[1])
    if read and int(pathlib.Path(sys.argv[2], read).read_text()) > VERSION:
        sys.exit(f"error: {read} is too new")
    print(VERSION)
"""

# Nothing of release 3 stays up.
_SYSTEMCTL = """#!/bin/sh
cd "$(dirname "$0")/.."
for unit; do :; done
case "$1 $3" in
    stop*) echo "stop $unit" >>calls; rm -f "run/$unit" ;;
    start*) readlink opt/groundtone/current >"run/$unit" ;;
    *ActiveState) [ -e "run/$unit" ] && echo active || echo inactive ;;
    *NRestarts) grep -q releases/3 "run/$unit" && echo 1 || echo 0 ;;
esac
"""


@pytest.fixture(scope="module")
def bundles(tmp_path_factory):
    pip = pytest.importorskip("pip")
    folder = tmp_path_factory.mktemp("bundles")
    pip_wheel = folder / "pip-0-py3-none-any.whl"
    with zipfile.ZipFile(pip_wheel, "w") as wheel:
        for path in Path(pip.__path__[0]).rglob("*"):
            if path.suffix in (".py", ".pem"):
                wheel.write(path, path.relative_to(Path(pip.__file__).parents[1]))
    return {
        version: make_bundle(folder / str(version), version, pip_wheel) for version in (1, 2, 3)
    }


def make_bundle(folder, version, pip_wheel):
    shutil.copytree(DEPLOY, folder)
    with (folder / "system" / EDGE).open("a") as unit:
        unit.write(f"# {version}")
    (folder / "wheels").mkdir()
    shutil.copy(pip_wheel, folder / "wheels")
    info = f"groundtone-{version}.dist-info"
    with zipfile.ZipFile(folder / f"wheels/groundtone-{version}-py3-none-any.whl", "w") as wheel:
        wheel.writestr("groundtone.py", f"VERSION = {version}{_PROGRAM}")
        metadata = f"Metadata-Version: 2.1\nName: groundtone\nVersion: {version}\n"
        wheel.writestr(f"{info}/METADATA", metadata)
        wheel.writestr(f"{info}/WHEEL", "Wheel-Version: 1.0\nRoot-Is-Purelib: true\n")
        wheel.writestr(f"{info}/entry_points.txt", "[console_scripts]\ngroundtone=groundtone:main")
        wheel.writestr(f"{info}/RECORD", "")
    sums = [
        f"{hashlib.sha256(path.read_bytes()).hexdigest()}  {path.relative_to(folder)}\n"
        for path in sorted(folder.rglob("*"))
        if path.is_file()
    ]
    (folder / "SHA256SUMS").write_text("".join(sums))
    return folder


class Root:
    def __init__(self, path):
        self.path, self.prefix = path, path / "opt/groundtone"
        self.site = path / "var/lib/groundtone/site"

    def install(self, bundle, *options):
        words = [PYTHON, "-B", bundle / "install.py", "--root", self.path, "--settle=0", *options]
        done = subprocess.run(words, capture_output=True, text=True, timeout=300)
        assert "Traceback" not in done.stderr
        assert bool(done.returncode) == done.stderr.startswith("error: ")
        return done.stdout + done.stderr

    def roll_back(self):
        return self.install(self.prefix / "current/deploy", "--rollback")

    def hold(self, site_file, store):
        (self.site / "store").mkdir(parents=True, exist_ok=True)
        (self.site / "site.toml").write_text(str(site_file))
        (self.site / "store/index.sqlite").write_text(str(store))
        (self.path / "calls").write_text("")

    def is_on(self, version):
        """The program, the units and the running services all are."""
        current = str((self.prefix / "current").readlink())
        running = {path.name: path.read_text().strip() for path in self.path.glob("run/*.service")}
        unit = (self.path / "etc/systemd/system" / EDGE).read_text()
        return (
            current.startswith(f"releases/{version}-")
            and unit.endswith(f"# {version}")
            and running == {EDGE: current, CONTROLLER: current}
        )


@pytest.fixture(scope="module")
def upgraded(bundles):
    with tempfile.TemporaryDirectory() as scratch:
        root = Root(Path(scratch))
        root.path.chmod(0o755)
        for folder in ("bin", "run/systemd/system"):
            (root.path / folder).mkdir(parents=True)
        (root.path / "bin/systemctl").write_text(_SYSTEMCTL)
        (root.path / "bin/systemctl").chmod(0o755)
        assert root.install(bundles[1]).startswith("Installed 1-")
        assert not list(root.path.glob("run/*.service")), "installing must not drive a source"
        assert "no earlier release" in root.roll_back()
        for service in (EDGE, CONTROLLER):
            (root.path / "run" / service).touch()
        root.hold(site_file=1, store=1)
        assert root.install(bundles[2]).startswith("Upgraded from 1-")
        yield root


@pytest.fixture
def root(upgraded):
    upgraded.hold(site_file=1, store=1)
    yield upgraded
    assert upgraded.is_on(2)
    assert sorted(path.name[0] for path in upgraded.prefix.glob("releases/*")) == ["1", "2"]


def test_the_user_owns_its_data_and_not_the_program(root):
    (user,) = [line.split(":") for line in (root.path / "etc/passwd").read_text().splitlines()]
    assert (user[0], user[-1].endswith("nologin")) == ("groundtone", True)
    if not os.geteuid():
        assert root.site.parent.stat().st_uid == int(user[2]) != 0
        assert {path.lstat().st_uid for path in root.prefix.rglob("*")} == {0}


def test_the_same_bundle_again_stops_nothing(root, bundles):
    assert "already installed" in root.install(bundles[2])
    assert not (root.path / "calls").read_text()


def test_a_rollback_needs_no_bundle_silences_the_sources_first_and_can_be_undone(root):
    assert root.roll_back().startswith("Rolled back to 1-")
    assert root.is_on(1)
    assert (root.path / "calls").read_text() == f"stop {CONTROLLER}\nstop {EDGE}\n"
    assert root.roll_back().startswith("Rolled back to 2-")


def test_a_release_whose_services_do_not_stay_up_is_undone(root, bundles):
    said = root.install(bundles[3])
    assert f"{EDGE} did not stay up on 3-" in said
    assert "Went back to 2-" in said


def test_a_release_that_refuses_the_site_file_stops_nothing(root):
    root.hold(site_file=2, store=1)
    assert "site.toml is too new" in root.roll_back()
    assert not (root.path / "calls").read_text()


def test_a_release_that_refuses_the_store_leaves_the_other_running(root):
    root.hold(site_file=1, store=2)
    assert "index.sqlite is too new" in root.roll_back()


def test_a_damaged_bundle_is_refused(root, bundles, tmp_path):
    assert "is no bundle" in root.install(DEPLOY)
    copy = shutil.copytree(bundles[3], tmp_path / "copy")
    (wheel,) = copy.glob("wheels/groundtone*")
    wheel.write_bytes(wheel.read_bytes()[:-1])
    assert f"{wheel} is missing or damaged" in root.install(copy)


def test_a_second_installer_is_refused(root):
    with (root.prefix / ".lock").open() as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        assert "another installer is running" in root.roll_back()


@pytest.mark.skipif(os.geteuid() != 0, reason="only root can act as the services' user")
def test_a_release_that_the_user_cannot_reach_is_refused_with_the_reason(bundles, tmp_path):
    tmp_path.chmod(0o700)
    assert "user must be able to reach both" in Root(tmp_path).install(bundles[1])
