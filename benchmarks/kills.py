"""Kill the edge, and `ingest`, again and again, and compare the products with undisturbed ones.

python -m benchmarks.kills [--kills 50] [--days 20] [--seed 1]
"""

import argparse
import random
import subprocess
import sys
import tempfile
import time
from collections import deque
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from benchmarks.builders import recordings
from benchmarks.builders.recordings import (
    NEW_YEARS_EVE,
    TIMEOUT_S,
    days_from,
    same_arrays,
    wait_until,
)
from benchmarks.builders.sites import make_site
from edge.store import work_queue
from edge.store.arrays import load_arrays
from edge.store.store import Store
from edge.store.verify import find_damage, find_strays

_ROOT = Path(__file__).resolve().parents[1]
_BACKLOG_BYTES = 100_000
_JITTER_S = 0.03
_LAST_SHARE = 0.85


@dataclass(frozen=True)
class Run:
    """How the kills fell, and what the store held at the end."""

    kills: int
    mid_write: int
    files_written: int
    shots: dict
    attributes: dict
    bad_files: list

    def equals(self, other):
        return same_arrays(self.shots, other.shots) and same_arrays(
            self.attributes, other.attributes
        )


def run_edge(folder, days, moments=(), seed=0):
    site = make_site(folder)
    *whole, after = days_from(NEW_YEARS_EVE, days + 1)
    chunks = [chunk for day in whole for chunk in recordings.record_day(site, day, seed)]
    unsent = deque(recordings.messages_of(chunks + recordings.quiet_start(site, after)))
    with Store(site) as store, recordings.serving_spool(site, folder / "spool") as spool:

        def finished(process):
            assert process.poll() is None, (folder / "output").read_text()
            while unsent and spool.size_bytes < _BACKLOG_BYTES:
                spool.append(unsent.popleft())
            queued = work_queue.SUM.due(store) + work_queue.PUBLISH.due(store)
            return not spool.size_bytes and store.find("attributes", whole[-1]) and not queued

        return _disturb(store, ["edge", folder], finished, moments)


def run_ingest(folder, days, moments=(), seed=0):
    site, files = make_site(folder), []
    for day in days_from(NEW_YEARS_EVE, days):
        chunks = recordings.record_day(site, day, seed)
        for first in range(0, len(chunks), 5):
            path = folder / f"{day}.{first:02}.mseed"
            files.append(recordings.write_records(path, chunks[first : first + 5]))

    def finished(process):
        assert process.poll() in (None, 0), (folder / "output").read_text()
        return process.returncode == 0

    with Store(site) as store:
        return _disturb(store, ["ingest", folder, *files], finished, moments)


def random_moments(undisturbed, kills, seed):
    """Each is a count of files written, and then a delay. So they fall in work, on any machine."""
    rng, last = random.Random(seed), _LAST_SHARE * undisturbed.files_written
    return sorted((rng.uniform(0, last), rng.uniform(0, _JITTER_S)) for _ in range(kills))


def _disturb(store, arguments, finished, moments):
    def written():
        return store.db.execute("SELECT total(seq) FROM sqlite_sequence WHERE name = 'products'")

    kills = mid_write = 0
    for files, delay_s in moments:
        goal = max(files, written().fetchone()[0] + 1)
        with _running(arguments) as process:
            wait_until(lambda: finished(process) or written().fetchone()[0] >= goal, 0.005)  # noqa: B023
            time.sleep(delay_s)
            kills += not finished(process)
        mid_write += (store.root / "run" / "pending").exists()
    with _running(arguments) as process:
        wait_until(lambda: finished(process))
    attributes = {
        (product.day, name): array
        for product in store.products("attributes")
        for name, array in load_arrays(product).items()
        if array.dtype.kind in "fi"
    }
    bad = find_damage(store, store.select("true")) + find_strays(store)
    shots = recordings.daily_shots(store.site)
    return Run(kills, mid_write, int(written().fetchone()[0]), shots, attributes, bad)


@contextmanager
def _running(arguments):
    """Ends with SIGKILL."""
    command = [sys.executable, "-m", "groundtone", *map(str, arguments)]
    with (arguments[1] / "output").open("ab") as output:
        process = subprocess.Popen(command, cwd=_ROOT, stdout=output, stderr=output)
    try:
        yield process
    finally:
        process.kill()
        process.wait(TIMEOUT_S)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    for name, default in (("--kills", 50), ("--days", 20), ("--seed", 1)):
        parser.add_argument(name, type=int, default=default)
    options, passed = parser.parse_args(), True
    for name, run in (("edge", run_edge), ("ingest", run_ingest)):
        with tempfile.TemporaryDirectory() as scratch:
            calm = run(Path(scratch, "calm"), options.days, seed=options.seed)
            moments = random_moments(calm, options.kills, options.seed)
            rough = run(Path(scratch, "rough"), options.days, moments, options.seed)
        equal = rough.equals(calm) and len(calm.shots) == options.days
        passed &= equal and rough.kills == options.kills and not rough.bad_files
        verb = "equal" if equal else "DIFFER FROM"
        print(
            f"{name}: {rough.kills} kills with work left, {rough.mid_write} of them in a write; "
            f"shots and attributes of {len(rough.shots)} days {verb} "
            f"an undisturbed run's, bit for bit; {len(rough.bad_files)} damaged or stray files",
            flush=True,
        )
    sys.exit(not passed)


if __name__ == "__main__":
    main()
