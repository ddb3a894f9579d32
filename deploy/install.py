"""Install the Groundtone of this folder, or upgrade to it. No network is needed."""

import argparse
import fcntl
import os
import shutil
import signal
import sys
from pathlib import Path

import releases
from machine import InstallError, Machine
from releases import CURRENT, PREVIOUS


def install(machine: Machine, bundle: Path) -> str:
    before = releases.linked(machine.prefix, CURRENT)
    release = releases.build(bundle, machine.prefix)
    machine.add_user(release / "deploy/system/groundtone.conf")
    if release == before:
        machine.take_system_files(release / "deploy/system")
        return f"{release.name} is already installed."
    change_to(machine, release)
    if before:
        return f"Upgraded from {before.name} to {release.name}. --rollback goes back."
    return (
        f"Installed {release.name}. Make the site with `sudo groundtone init {machine.site}`.\n"
        "Once it is commissioned, start it with `sudo systemctl enable --now groundtone.target`."
    )


def roll_back(machine: Machine) -> str:
    release = releases.linked(machine.prefix, PREVIOUS)
    if release is None or release == releases.linked(machine.prefix, CURRENT):
        raise InstallError("there is no earlier release to go back to")
    change_to(machine, release)
    return f"Rolled back to {release.name}."


def change_to(machine: Machine, release: Path) -> None:
    """Make a release the current one, and undo that if a service that was up does not stay up."""
    before = releases.linked(machine.prefix, CURRENT)
    site_file = machine.site / "site.toml"
    _ask(machine, release, *(["check", machine.site] if site_file.exists() else ["--version"]))
    up, wanted = machine.services_in("active"), machine.services_in("active", "activating")
    _switch(machine, release, wanted)
    if before is None:
        return
    if failed := machine.unsteady(up):
        cause = f"{', '.join(failed)} did not stay up on {release.name}; see journalctl"
        try:
            _switch(machine, before, wanted)
        except InstallError as error:
            raise InstallError(f"{cause}. It cannot be undone: {error}") from None
        raise InstallError(f"{cause}. Went back to {before.name}")
    releases.link(machine.prefix, PREVIOUS, before)


def _switch(machine: Machine, release: Path, services: list[str]) -> None:
    try:
        machine.stop(services)
        if (machine.site / "store/index.sqlite").exists():
            # Opening a store migrates an older format, and refuses a newer one.
            _ask(machine, release, "alarms", machine.site)
        releases.link(machine.prefix, CURRENT, release)
        machine.take_system_files(release / "deploy/system")
        for compiled in machine.cache.iterdir():
            shutil.rmtree(compiled, ignore_errors=True)
    finally:
        machine.start(services)


def _ask(machine: Machine, release: Path, *words: str | Path) -> None:
    try:
        machine.run_as_user(release / "bin/groundtone", *words)
    except PermissionError:
        python = (release / "bin/python").resolve()
        cause = f"the services' user must be able to reach both {release} and its Python, {python}"
        raise InstallError(f"{release.name} cannot run here: {cause}") from None
    except (InstallError, OSError) as error:
        raise InstallError(f"{release.name} cannot run here: {error}") from None


def main(arguments: list[str] | None = None) -> str:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rollback", action="store_true", help="go back to the previous release")
    parser.add_argument("--root", type=Path, default="/", help="rehearse in this folder")
    parser.add_argument(
        "--settle", type=int, default=45, metavar="SECONDS", help="how long services must stay up"
    )
    options = parser.parse_args(arguments)
    machine = Machine(options.root.resolve(), max(options.settle, 0))
    if machine.root == Path("/") and os.geteuid():
        raise InstallError("only root can install; use sudo")
    machine.prefix.mkdir(parents=True, exist_ok=True)
    with (machine.prefix / ".lock").open("a") as lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InstallError("another installer is running") from None
        bundle = Path(__file__).resolve().parent
        try:
            return roll_back(machine) if options.rollback else install(machine, bundle)
        finally:
            releases.prune(machine.prefix)


if __name__ == "__main__":
    os.umask(0o022)
    # A link that drops must not leave the site stopped.
    signal.signal(signal.SIGHUP, signal.SIG_IGN)
    try:
        print(main())
    except (InstallError, OSError) as error:
        sys.exit(f"error: {error}")
