"""Releases: each a Python environment of its own, which one link makes the current one."""

import hashlib
import os
import platform
import shutil
import sys
from pathlib import Path

from machine import InstallError, run

CURRENT, PREVIOUS = "current", "previous"
_SUMS = "SHA256SUMS"


def checked_files(bundle: Path) -> list[Path]:
    if not (bundle / _SUMS).is_file():
        raise InstallError(
            f"{bundle} is no bundle, as it has no {_SUMS}; `deploy/bundle` makes one"
        )
    files = []
    for line in (bundle / _SUMS).read_text(errors="replace").splitlines():
        expected, _, name = line.partition("  ")
        path = bundle / name
        if not path.is_file() or hashlib.sha256(path.read_bytes()).hexdigest() != expected:
            raise InstallError(f"{path} is missing or damaged; copy the bundle again")
        files.append(path)
    return files


def build(bundle: Path, prefix: Path) -> Path:
    """Install a bundle as a release: beside the running one, and never over it."""
    files = checked_files(bundle)
    wheels = {path.name.split("-")[0]: path for path in files if path.suffix == ".whl"}
    if missing := {"groundtone", "pip"} - wheels.keys():
        raise InstallError(f"{bundle} has no wheel of {' or '.join(sorted(missing))}")
    version = wheels["groundtone"].name.split("-")[1]
    digest = hashlib.sha256((bundle / _SUMS).read_bytes()).hexdigest()[:8]
    release = prefix / "releases" / f"{version}-{digest}"
    if release not in (linked(prefix, CURRENT), linked(prefix, PREVIOUS)):
        shutil.rmtree(release, ignore_errors=True)
        run(sys.executable, "-I", "-m", "venv", "--without-pip", release)
        _install_wheels(release, wheels.pop("pip"), list(wheels.values()))
        # The installer stays with the release, so a rollback needs no bundle.
        for path in files:
            if path.suffix != ".whl":
                copy = release / "deploy" / path.relative_to(bundle)
                copy.parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(path, copy)
        run("sync", "--file-system", release)
    return release


def linked(prefix: Path, name: str) -> Path | None:
    return (prefix / name).resolve() if (prefix / name).is_dir() else None


def link(prefix: Path, name: str, release: Path) -> None:
    scratch = prefix / f".{name}.new"
    scratch.unlink(missing_ok=True)
    scratch.symlink_to(release.relative_to(prefix))
    scratch.replace(prefix / name)
    run("sync", prefix)


def prune(prefix: Path) -> None:
    kept = linked(prefix, CURRENT), linked(prefix, PREVIOUS)
    for release in prefix.glob("releases/*"):
        if release not in kept:
            shutil.rmtree(release)


def _install_wheels(release: Path, pip: Path, wheels: list[Path]) -> None:
    options = "--isolated --disable-pip-version-check --no-cache-dir install --quiet --no-index"
    environment = os.environ | {"PIP_CONFIG_FILE": os.devnull}
    try:
        run(release / "bin/python", "-I", pip / "pip", *options.split(), *wheels, env=environment)
    except InstallError as error:
        here = f"Python {platform.python_version()} on {platform.machine()}"
        raise InstallError(f"the wheels cannot be installed with {here}: {error}") from None
