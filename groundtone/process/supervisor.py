"""Running a site's services as child processes that start and stop together."""

import logging
import subprocess
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from typing import IO

from groundtone.process.hardware import claim_store
from groundtone.process.service import service
from survey.errors import GroundtoneError
from survey.runtime import metrics
from survey.runtime.parent_death import tether
from survey.site import Site
from survey.tone_plan import schedule_for

log = logging.getLogger(__name__)

_STOP_S = 60.0
_FIRST_RETRY_S, _LONGEST_RETRY_S = 1.0, 60.0

Children = dict[str, subprocess.Popen[bytes]]


def run_site(site: Site, simulate: bool) -> None:
    if site.wiring:
        schedule_for(site)
    commands = (
        [["sim"], ["serve"], ["edge"], ["controller", "--simulate"]]
        if simulate
        else [["serve"], ["edge"], ["controller"]]
    )
    with service(site, "run") as stop, ExitStack() as exits:
        claim_store(site, simulate)
        kept = {c[0]: exits.enter_context(closing(SupervisedService(site, c))) for c in commands}
        with metrics.heartbeat("supervisor", 2 * _STOP_S) as beat:
            while not stop.wait(0.2):
                beat()
                for name, child in kept.items():
                    # A new simulator has new ports, which only a new controller looks up.
                    if child.restart_if_due() and name == "sim":
                        kept["controller"].process.terminate()


class SupervisedService:
    """A service that is started again when it stops: later each time, unless it had settled."""

    def __init__(self, site: Site, command: Sequence[str]) -> None:
        self._site, self._command = site, command
        self._retry_s = 0.0
        self._due: float | None = None
        self._start()

    def restart_if_due(self) -> bool:
        """Start it again if it has stopped and its back-off is over, and return whether it was."""
        name, now = self._command[0], time.monotonic()
        if self._due is None and self.process.poll() is not None:
            settled = now - self._started > _LONGEST_RETRY_S
            longer_s = 0 if settled else min(2 * self._retry_s, _LONGEST_RETRY_S)
            self._retry_s = max(longer_s, _FIRST_RETRY_S)
            self._due = now + self._retry_s
            log.error("%s; it starts again in %g s", _ending(name, self.process), self._retry_s)
        if self._due is None or now < self._due:
            return False
        metrics.count("restarts", child=name)
        self._start()
        return True

    def close(self) -> None:
        _stop(self.process)

    def _start(self) -> None:
        self.process = _start(self._site, self._command)
        self._started = time.monotonic()
        self._due = None


@contextmanager
def children(
    site: Site, commands: Sequence[Sequence[str]], log: IO[bytes] | None = None
) -> Iterator[Children]:
    """Start services in order, and stop them in reverse, so that the sources fall silent first."""
    with ExitStack() as exits:
        running = {}
        for command in commands:
            running[command[0]] = process = _start(site, command, log)
            exits.callback(_stop, process)
        yield running


def check_alive(running: Children, hint: str = "") -> None:
    for name, process in running.items():
        if process.poll() is not None:
            raise GroundtoneError(f"{_ending(name, process)}{hint}")


def _start(
    site: Site, command: Sequence[str], log: IO[bytes] | None = None
) -> subprocess.Popen[bytes]:
    # -P keeps a folder such as ./sim or ./edge from standing in for our packages.
    words = [sys.executable, "-P", "-m", "groundtone", *command, "--", str(site.folder)]
    return subprocess.Popen(words, stdin=subprocess.DEVNULL, stderr=log, preexec_fn=tether())


def _ending(name: str, process: subprocess.Popen[bytes]) -> str:
    if process.returncode < 0:
        return f"{name} was ended by signal {-process.returncode}"
    return f"{name} stopped, with exit status {process.returncode}"


def _stop(process: subprocess.Popen[bytes]) -> None:
    process.terminate()
    try:
        process.wait(_STOP_S)
    except subprocess.TimeoutExpired:
        process.kill()
        process.wait(_STOP_S)
