"""Imaging days on a Dask cluster whose workers can see the store's files.

Every task is a plain function of immutable files, so Dask can make again whatever a dead worker
held. Only this process writes to the store.
"""

import datetime as dt
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import lru_cache, partial
from typing import Any

from distributed import Client, Future, KilledWorker

from edge.daily import flow
from edge.daily.calibration import Calibration
from edge.daily.layout import Layout
from edge.daily.publish import Imaging
from edge.daily.workbench import Workbench
from edge.store.arrays import load_arrays
from edge.store.provenance import software_version
from edge.store.store import Product
from survey.arrays import Floats
from survey.errors import GroundtoneError
from survey.site import Site

_CONNECT_S, _NO_WORKERS_S, _ONE_DAY_S = 10.0, 60.0, 3600.0
_DAYS_AHEAD_PER_WORKER = 2
_GO_ON = "the days already mapped are kept, and the rest are still owed"

# A day takes all of a worker's cores, and some of Numba's thread pools cannot be shared.
_TURN = threading.Lock()

Reader = Callable[[], Floats]


@contextmanager
def imaging_on(address: str) -> Iterator[Imaging]:
    try:
        client = Client(address, timeout=_CONNECT_S, set_as_default=False)  # type: ignore[no-untyped-call]
    except (OSError, ValueError) as error:
        raise GroundtoneError(f"no Dask scheduler answers at {address}: {error}") from None
    with client:
        yield partial(_image_days, client)


def _image_days(
    client: Client, bench: Workbench, days: Sequence[dt.date]
) -> Iterator[flow.ImagedDay]:
    """A few days ahead at most, so that the workers' memory does not grow with the years."""
    tasks = _Tasks(bench.calibration_file(), software_version(), bench.store.site)
    submit, running = partial(client.submit, pure=False), deque[Future[flow.ImagedDay]]()
    filled: Any = None
    for previous, day in zip([None, *days], days, strict=False):
        if previous != bench.day_before(day):
            while running:
                yield _result(client, running.popleft())
            filled = bench.filled_before(day)
        checked = submit(tasks.check, bench.reader(day))
        filled = submit(tasks.fill, checked, filled, bench.reader(bench.day_before(day)))
        running.append(submit(tasks.image, bench.reader(day), filled))
        while len(running) > _DAYS_AHEAD_PER_WORKER * max(_workers(client), 1):
            yield _result(client, running.popleft())
    while running:
        yield _result(client, running.popleft())


def _result(client: Client, future: "Future[flow.ImagedDay]") -> flow.ImagedDay:
    began = staffed = time.monotonic()
    while (now := time.monotonic()) - began < _ONE_DAY_S:
        try:
            return future.result(timeout=2)
        except TimeoutError:
            staffed = now if _workers(client) else staffed
        except KilledWorker:
            raise GroundtoneError(f"one day killed several workers in turn; {_GO_ON}") from None
        except (OSError, ImportError, CancelledError) as error:
            raise GroundtoneError(f"the cluster failed ({error!r}); {_GO_ON}") from None
        if now - staffed > _NO_WORKERS_S:
            raise GroundtoneError(f"the cluster has no workers; {_GO_ON}")
    raise GroundtoneError(f"the cluster took more than an hour over one day; {_GO_ON}")


def _workers(client: Client) -> int:
    return len(client.nthreads())  # type: ignore[no-untyped-call]


@dataclass(frozen=True)
class _Tasks:
    """What runs on the workers. The calibration's digest stands for the site's settings too."""

    calibration: Product
    version: str
    site: Site = field(compare=False)

    def check(self, shots: Reader) -> flow.CheckedDay:
        with _one_at_a_time(self) as (known, layout):
            return flow.check_day(shots(), known, layout)

    def fill(
        self, day: flow.CheckedDay, before: flow.FilledDay | None, shots_before: Reader
    ) -> flow.FilledDay:
        with _one_at_a_time(self) as (known, _):
            return flow.fill_day(day, before, shots_before, known)

    def image(self, shots: Reader, day: flow.FilledDay) -> flow.ImagedDay:
        with _one_at_a_time(self) as (known, layout):
            return flow.image_day(shots(), day, known, layout)


@contextmanager
def _one_at_a_time(tasks: _Tasks) -> Iterator[tuple[Calibration, Layout]]:
    if not _TURN.acquire(timeout=_ONE_DAY_S):
        raise GroundtoneError(f"a worker is stuck on another day; {_GO_ON}")
    try:
        yield _prepared(tasks)
    finally:
        _TURN.release()


@lru_cache(maxsize=1)
def _prepared(tasks: _Tasks) -> tuple[Calibration, Layout]:
    if software_version() != tasks.version:
        raise GroundtoneError(f"a worker runs Groundtone {software_version()}, not {tasks.version}")
    if not tasks.calibration.path.exists():
        raise GroundtoneError(f"a worker cannot see {tasks.site.store}; share it at that path")
    return Calibration.from_arrays(load_arrays(tasks.calibration)), Layout.of(tasks.site)
