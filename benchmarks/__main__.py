"""Run the speed benchmarks, print a table, and write build/bench.json.

Usage: python -m benchmarks [CASE ...]
"""

import json
import operator
import os
import subprocess
import sys
import tempfile
from pathlib import Path

USUAL = ("separation", "migration", "stream", "day", "rearm")
CASES = (*USUAL, "cluster")
TARGETS = {
    "separation_vs_fft": ("≥", 6),
    "migration_vs_pylops": ("≥", 10),
    "stream_realtime": ("≥", 8),
    "stream_peak_mb": ("≤", 2000),
    "stream_ten_times_the_channels": ("≤", 12),
    "day_realtime": ("≥", 200),
    "day_peak_mb": ("≤", 4000),
    "day_ten_times_the_channels": ("≤", 12),
    "rearm_worst_s": ("≤", 1),
}
MEETS = {"≥": operator.ge, "≤": operator.le}
OUT = Path("build/bench.json")
TIMEOUT_S = 3600
# As the `groundtone` command sets it.
THREADS = {"OPENBLAS_THREAD_TIMEOUT": "4"}
PROGRAM = """
import importlib, json, pathlib, sys
figures = importlib.import_module("benchmarks." + sys.argv[1]).measure()
pathlib.Path(sys.argv[2]).write_text(json.dumps(figures))
"""


def measure(case: str) -> dict[str, float]:
    """In a process of its own, so that no case inherits another's memory or threads."""
    with tempfile.TemporaryDirectory() as scratch:
        result = Path(scratch, "figures.json")
        command = [sys.executable, "-c", PROGRAM, case, result]
        subprocess.run(command, check=True, timeout=TIMEOUT_S, env=THREADS | dict(os.environ))
        return json.loads(result.read_text())


def row(key: str, value: float) -> str:
    line = f"{key:<36}{value:>10,.{2 if value < 100 else 0}f}"
    if key not in TARGETS:
        return line
    sign, target = TARGETS[key]
    return f"{line}   {sign} {target:<6,} {'met' if MEETS[sign](value, target) else 'MISSED'}"


def main(cases: list[str]) -> None:
    if unknown := set(cases) - set(CASES):
        sys.exit(f"there is no case {unknown.pop()!r}; try {', '.join(CASES)}")
    figures = {}
    OUT.parent.mkdir(exist_ok=True)
    for case in cases or USUAL:
        print(f"Measuring {case}…", file=sys.stderr)
        figures |= measure(case)
        OUT.write_text(json.dumps(figures, indent=1) + "\n")
    print("\n".join(row(key, value) for key, value in figures.items()))


if __name__ == "__main__":
    main(sys.argv[1:])
