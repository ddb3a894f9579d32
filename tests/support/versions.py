"""Running one version of Groundtone, such as a past release, in processes of its own."""

import json
import subprocess
import sys
from collections import deque
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from hil.process import ServiceProcess

_RUN_EACH = """
import json, sys
from groundtone.cli import main
for arguments in json.loads(sys.argv[1]):
    try:
        main(arguments)
    except SystemExit as end:
        assert not end.code, arguments
"""


@dataclass(frozen=True)
class Version:
    tree: Path

    @property
    def interpreter(self):
        return ["env", f"PYTHONPATH={self.tree}", sys.executable, "-P"]

    @property
    def product(self):
        return [*self.interpreter, "-m", "groundtone"]

    def python(self, *arguments):
        """Return the output of a run, which must succeed."""
        command = [*self.interpreter, *map(str, arguments)]
        done = subprocess.run(command, capture_output=True, text=True, timeout=400)
        assert done.returncode == 0, f"{command}\n{done.stdout}{done.stderr}"
        return done.stdout

    def cli(self, *commands):
        """Run each list of arguments. They share a process, since starting one takes seconds."""
        return self.python("-c", _RUN_EACH, json.dumps([[*map(str, each)] for each in commands]))

    @contextmanager
    def serving(self, site):
        serve = ServiceProcess("serve", [*self.product, "serve", str(site.folder)], deque())
        try:
            yield
        finally:
            serve.terminate()


PRESENT = Version(Path(__file__).resolve().parents[2])
