"""Running the outside checks, which talk to the product only through files."""

import json
import subprocess
import sys


def run_check(shared, script, *arguments):
    command = [sys.executable, "-B", shared / "checks" / script, *map(str, arguments)]
    return subprocess.run(command, check=True, capture_output=True, timeout=300).stdout


def score(shared, what, site, path):
    return json.loads(run_check(shared, "score.py", what, site, path))
