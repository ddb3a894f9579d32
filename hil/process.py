"""One of the product's services, as a real process that a scenario may signal and starve."""

import re
import resource
import signal
import subprocess
import sys
import threading
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from hil.verdicts import FailedError, expect
from survey.runtime.parent_death import parent_death_signal

# -P keeps a folder such as ./sim or ./edge from standing in for our packages.
PRODUCT = (sys.executable, "-P", "-X", "faulthandler", "-m", "groundtone")
_EXIT_S = 90.0


@dataclass(frozen=True)
class Footprint:
    memory_mb: float
    files: int
    threads: int


class ServiceProcess:
    """A child process whose output is piped into `log`, so that a full disk loses none."""

    def __init__(self, name: str, command: Sequence[str], log: deque[str]) -> None:
        self._name, self._log = name, log
        self._process = subprocess.Popen(
            command,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            errors="replace",
            preexec_fn=parent_death_signal(),
        )
        self._reader = threading.Thread(target=self._read_log, daemon=True)
        self._reader.start()

    def expect_alive(self) -> None:
        status = self._process.poll()
        expect(status is None, f"the {self._name} died, with exit status {status}")

    def terminate(self) -> None:
        """Send SIGTERM, which must end it cleanly."""
        self.expect_alive()
        self._process.terminate()
        try:
            status = self._process.wait(_EXIT_S)
        except subprocess.TimeoutExpired:
            # This makes it log where each of its threads is.
            self._process.send_signal(signal.SIGABRT)
            self._process.wait(_EXIT_S)
            raise FailedError(f"the {self._name} ignored SIGTERM") from None
        finally:
            self.kill()
        expect(status == 0, f"the {self._name} left with exit status {status}")

    def kill(self) -> None:
        self._process.kill()
        self._process.wait(_EXIT_S)
        self._reader.join(_EXIT_S)

    def send_signal(self, number: signal.Signals) -> None:
        self._process.send_signal(number)

    def set_disk_full(self, full: bool) -> None:
        """Have the kernel refuse its writes to files. Unlike a small disk, this needs no root."""
        _, most = resource.prlimit(self._process.pid, resource.RLIMIT_FSIZE)
        resource.prlimit(self._process.pid, resource.RLIMIT_FSIZE, (0 if full else most, most))

    def footprint(self) -> Footprint:
        folder = Path(f"/proc/{self._process.pid}")
        status = dict(re.findall(r"(\w+):\s+(\d+)", (folder / "status").read_text()))
        files = len(list((folder / "fd").iterdir()))
        return Footprint(int(status["VmRSS"]) / 1024, files, int(status["Threads"]))

    def _read_log(self) -> None:
        assert self._process.stdout is not None
        with self._process.stdout as lines:
            for line in lines:
                self._log.append(line)
