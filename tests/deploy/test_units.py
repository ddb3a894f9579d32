import re
import shutil
import subprocess
import tomllib
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

DEPLOY = Path(__file__).resolve().parents[2] / "deploy"
SERVICES = sorted(path.name for path in DEPLOY.glob("system/*.service"))


@pytest.fixture
def analyze(tmp_path):
    if not shutil.which("systemd-analyze"):
        pytest.skip("needs systemd")
    # systemd checks that the program exists, and it is not installed here.
    units = shutil.copytree(DEPLOY / "system", tmp_path / "system")
    for name in SERVICES:
        text = (units / name).read_text()
        (units / name).write_text(text.replace("/opt/groundtone/current/bin/groundtone", "/bin/sh"))

    def run(*words):
        command = ["systemd-analyze", *words]
        return subprocess.run(command, cwd=units, capture_output=True, text=True, timeout=120)

    return run


def test_systemd_finds_no_fault_in_the_units(analyze):
    done = analyze("verify", "--recursive-errors=no", "groundtone.target", *SERVICES)
    assert (done.returncode, done.stdout + done.stderr) == (0, "")


@pytest.mark.parametrize("service", SERVICES)
def test_systemd_rates_each_service_as_confined(analyze, service):
    done = analyze("security", "--offline=yes", "--threshold=25", service)
    assert done.returncode == 0, done.stdout + done.stderr


@pytest.mark.parametrize("service", SERVICES)
def test_each_unit_runs_a_command_that_exists(cli, service):
    (command,) = re.findall(r"(?m)^ExecStart=\S+ (\w+)", (DEPLOY / "system" / service).read_text())
    assert cli(command, "--help").status == 0


def test_a_late_disk_or_serial_adapter_does_not_fail_the_units_for_good():
    common = (DEPLOY / "system" / "groundtone-.service.d" / "10-common.conf").read_text()
    assert not re.search(r"(?m)^(Requires|BindsTo|WorkingDirectory=/)", common)
    controller = (DEPLOY / "system" / "groundtone-controller.service").read_text()
    for key in ("Wants", "After"):
        assert re.search(rf"(?m)^{key}=.*modprobe@usbserial.*modprobe@cdc_acm", controller)


def test_every_dependency_is_pinned_to_a_version_that_it_allows():
    lines = (DEPLOY / "requirements.txt").read_text().splitlines()
    pins = dict(line.split("==") for line in lines if not line.startswith("#"))
    pins = {canonicalize_name(name): version for name, version in pins.items()}
    project = tomllib.loads((DEPLOY.parent / "pyproject.toml").read_text())["project"]
    for wanted in map(Requirement, project["dependencies"]):
        pinned = pins.get(canonicalize_name(wanted.name), "0")
        assert pinned in wanted.specifier, f"{wanted} is not pinned; run deploy/bundle --pin"
