"""The cost of ingesting one day of peace-river shots, beside segyio loading the same file.

Run `python -m benchmarks.ingest_shots`. It needs 1.2 GB in the temporary folder.
"""

import datetime as dt
import multiprocessing
import os
import subprocess
import sys
import tempfile
from pathlib import Path

from survey.scaffold import create_site

INGEST = "import sys; from groundtone.cli import main; main(['ingest', *sys.argv[1:]])"
LOAD = "import sys, segyio; segyio.open(sys.argv[1], ignore_geometry=True).trace.raw[:]"


def write_day(folder: Path, path: Path) -> None:
    import numpy as np

    from survey.shot_files import write_shots
    from survey.site import load_site

    create_site(folder, "peace-river")
    site = load_site(folder)
    tones, day = site.settings.tones, dt.date(2025, 4, 1)
    shape = (len(site.sources), len(site.receivers), tones.period_samples)
    noise = np.random.default_rng(0).standard_normal(shape, np.float32)
    write_shots(path, noise, tones.sample_rate_hz, site.sources, site.receivers, day, [])


def report(label: str, code: str, *paths: Path) -> None:
    with subprocess.Popen([sys.executable, "-c", code, *paths], stdout=subprocess.DEVNULL) as child:
        _, status, used = os.wait4(child.pid, 0)
    if status:
        sys.exit(f"{label} failed")
    print(f"{label:<22}{used.ru_utime + used.ru_stime:5.1f} s of CPU{used.ru_maxrss >> 10:6} MB")


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        folder, path = Path(scratch, "site"), Path(scratch, "day.sgy")
        # In a process of its own, since children inherit their parent's peak memory.
        writer = multiprocessing.Process(target=write_day, args=(folder, path))
        writer.start()
        writer.join()
        report("ingest", INGEST, folder, path)
        report("ingest, once more", INGEST, folder, path)
        report("segyio, samples only", LOAD, path)


if __name__ == "__main__":
    main()
