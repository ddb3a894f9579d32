"""Running a site's services as child processes that start and stop together."""

import subprocess
import sys
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import IO

from groundtone.hardware import claim_store
from groundtone.service import service
from survey.errors import GroundtoneError
from survey.site import Site
from survey.tone_plan import schedule_for

_STOP_S = 60.0

Children = dict[str, subprocess.Popen[bytes]]


def run_site(site: Site, simulate: bool) -> None:
    if site.wiring:
        schedule_for(site)
    commands = (
        [["sim"], ["edge"], ["controller", "--simulate"]]
        if simulate
        else [["edge"], ["controller"]]
    )
    with service(site, "run") as stop:
        claim_store(site, simulate)
        with children(site, commands) as running:
            while not stop.wait(0.2):
                check_alive(running)


@contextmanager
def children(
    site: Site, commands: Sequence[Sequence[str]], log: IO[bytes] | None = None
) -> Iterator[Children]:
    """Start services in order, and stop them in reverse, so that the sources fall silent first."""
    with ExitStack() as exits:
        running = {}
        for name, *options in commands:
            # -P keeps a folder such as ./sim or ./edge from standing in for our packages.
            command = [
                sys.executable,
                "-P",
                "-m",
                "groundtone",
                name,
                *options,
                "--",
                str(site.folder),
            ]
            running[name] = subprocess.Popen(command, stdin=subprocess.DEVNULL, stderr=log)
            exits.callback(_stop, running[name])
        yield running


def check_alive(running: Children, hint: str = "") -> None:
    for name, process in running.items():
        if process.poll() is not None:
            raise GroundtoneError(f"{name} stopped, with exit status {process.returncode}{hint}")


def _stop(process: subprocess.Popen[bytes]) -> None:
    process.terminate()
    try:
        process.wait(_STOP_S)
    except subprocess.TimeoutExpired:
        process.kill()
        process.wait(_STOP_S)
