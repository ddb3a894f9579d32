"""What the change log costs a step, and how long a large index takes to rebuild."""

import argparse
import datetime as dt
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from unittest.mock import patch

from benchmarks.builders.sites import make_site
from edge.store.changelog.writer import ChangeLog
from edge.store.rebuild import audit, rebuild_index, rewrite_log
from edge.store.store import Store

STEPS, STREAMS = 200, 1500
_FILL = """WITH RECURSIVE n (i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < ?)
           INSERT INTO products SELECT NULL, 'steps', '2025-01-01', i, 1, 'steps/2025-01-01/' || i,
           hex(randomblob(32)), 1, hex(randomblob(50)) FROM n"""


@contextmanager
def timed(label: str, times: int = 1) -> Iterator[None]:
    began, used = time.perf_counter(), time.process_time()
    yield
    wall_s, cpu_s = time.perf_counter() - began, time.process_time() - used
    print(f"{label}: {1e3 * wall_s / times:,.1f} ms, {1e3 * cpu_s / times:,.1f} ms of CPU")


def write_steps(store: Store, day: dt.date) -> None:
    for step in range(STEPS):
        with store.transaction():
            store.put("raw", day, str(step), ".mseed", lambda file: file.write(b"records"))
            store.set_fact("timeline", {f"GT.R{n}..HDH": 10**18 + step for n in range(STREAMS)})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--files", type=int, default=200_000)
    files = parser.parse_args().files
    with tempfile.TemporaryDirectory() as folder:
        site = make_site(Path(folder) / "site")
        with Store(site) as store:
            with store.transaction():
                store.db.execute(_FILL, (files,))
            with timed("A transaction", STEPS):
                write_steps(store, dt.date(2025, 1, 1))
            with patch.object(ChangeLog, "keep"), timed("With no change log", STEPS):
                write_steps(store, dt.date(2025, 1, 2))
            with timed(f"A snapshot of {files:,} files"):
                rewrite_log(store)
            with timed("Checking the index against it"):
                audit(store)
        with timed("Rebuilding the index"):
            rebuild_index(site.store)


if __name__ == "__main__":
    main()
