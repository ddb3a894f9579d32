"""The site computer as the installer sees it: its folders, its service user and its systemd."""

import os
import shutil
import subprocess
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

USER = "groundtone"
SERVICES = [f"groundtone-{name}.service" for name in ("controller", "edge", "serve")]
_TIMEOUT_S = 1800


class InstallError(Exception):
    """A failure of the installer, whose message names the cause."""


def run(*words: str | Path, **options: Any) -> str:
    try:
        done = subprocess.run(
            words, capture_output=True, text=True, timeout=_TIMEOUT_S, cwd="/", **options
        )
    except subprocess.TimeoutExpired as error:
        raise InstallError(str(error)) from None
    if done.returncode:
        said = (done.stderr or done.stdout).strip().removeprefix("error: ")
        raise InstallError(said or f"{words[0]} failed with exit status {done.returncode}")
    return str(done.stdout)


@dataclass(frozen=True)
class Machine:
    """A computer's files under `root`. Unless that is /, the running system is left alone."""

    root: Path
    settle_s: float

    @property
    def prefix(self) -> Path:
        return self.root / "opt/groundtone"

    @property
    def site(self) -> Path:
        return self.root / "var/lib/groundtone/site"

    @property
    def cache(self) -> Path:
        return self.root / "var/cache/groundtone"

    def add_user(self, definition: Path) -> None:
        (self.root / "etc").mkdir(exist_ok=True)
        run("systemd-sysusers", f"--root={self.root}", definition)
        for folder in (self.site.parent, self.cache):
            folder.mkdir(parents=True, exist_ok=True)
            os.chown(folder, *self._user())

    def run_as_user(self, *words: str | Path) -> str:
        user, group = self._user()
        environment = {"HOME": str(self.site.parent), "NUMBA_CACHE_DIR": str(self.cache)}
        if user == os.geteuid():
            return run(*words, env=environment)
        return run(*words, env=environment, user=user, group=group, extra_groups=[], umask=0o027)

    def take_system_files(self, folder: Path) -> None:
        for name in ("groundtone.target", "*.service", "*.service.d/*"):
            for unit in folder.glob(name):
                _copy(unit, self.root / "etc/systemd/system" / unit.relative_to(folder), 0o644)
        _copy(folder / "groundtone", self.root / "usr/local/bin/groundtone", 0o755)
        self._systemctl("daemon-reload")

    def services_in(self, *states: str) -> list[str]:
        return [name for name in SERVICES if self._property(name, "ActiveState") in states]

    def stop(self, services: Sequence[str]) -> None:
        for name in services:
            self._systemctl("stop", name)

    def start(self, services: Sequence[str]) -> None:
        for name in reversed(services):
            self._systemctl("start", "--no-block", name)

    def unsteady(self, services: Sequence[str]) -> list[str]:
        """The services that, after a while, are not up, or have had to be restarted."""
        time.sleep(self.settle_s if services else 0)
        up = self.services_in("active")
        return [s for s in services if s not in up or self._property(s, "NRestarts") != "0"]

    def _property(self, service: str, name: str) -> str:
        return self._systemctl("show", "--value", f"--property={name}", service).strip()

    def _systemctl(self, *words: str) -> str:
        if not (self.root / "run/systemd/system").is_dir():
            return ""
        return run(self.root / "bin/systemctl", *words)

    def _user(self) -> tuple[int, int]:
        if os.geteuid():  # a rehearsal without root's rights
            return os.geteuid(), os.getegid()
        for line in (self.root / "etc/passwd").read_text().splitlines():
            if line.startswith(f"{USER}:"):
                user, group = line.split(":")[2:4]
                return int(user), int(group)
        raise InstallError(f"{self.root / 'etc/passwd'} has no user {USER}")


def _copy(source: Path, target: Path, mode: int) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    scratch = target.with_name(f".{target.name}.new")
    shutil.copyfile(source, scratch)
    scratch.chmod(mode)
    with scratch.open("rb") as file:
        os.fsync(file.fileno())
    scratch.replace(target)
