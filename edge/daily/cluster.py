"""Imaging and mapping days on a Dask cluster whose workers can see the store's files.

Every task is a plain function of immutable files, so Dask can make again whatever a dead worker
held. Only this process writes to the store.
"""

import copy
import datetime as dt
import threading
import time
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import lru_cache, partial
from typing import Any, TypeVar

from distributed import Client, Future, KilledWorker

from edge.daily import flow
from edge.daily.calibration import Calibration
from edge.daily.crew import Crew
from edge.daily.layout import Layout
from edge.daily.mapping import MappedDay, Mapper, Sitting
from edge.daily.workbench import Workbench
from edge.reservoir.reference import Reference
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
Result = TypeVar("Result")


@contextmanager
def cluster_at(address: str) -> Iterator[Crew]:
    try:
        client = Client(address, timeout=_CONNECT_S, set_as_default=False)  # type: ignore[no-untyped-call]
    except (OSError, ValueError) as error:
        raise GroundtoneError(f"no Dask scheduler answers at {address}: {error}") from None
    with client:
        yield _Cluster(client)


class _Cluster:
    """It works only a few days ahead, so that the workers' memory does not grow with the years."""

    def __init__(self, client: Client) -> None:
        self._client, self._submit = client, partial(client.submit, pure=False)

    def image(self, bench: Workbench, days: Sequence[dt.date]) -> Iterator[flow.ImagedDay]:
        tasks, submit, running = _Tasks.of(bench), self._submit, deque[Future[flow.ImagedDay]]()
        filled: Any = None
        for previous, day in zip([None, *days], days, strict=False):
            if previous != bench.day_before(day):
                yield from self._results(running, leaving=0)
                filled = bench.filled_before(day)
            checked = submit(tasks.check, bench.reader(day))
            filled = submit(tasks.fill, checked, filled, bench.reader(bench.day_before(day)))
            running.append(submit(tasks.image, bench.reader(day), filled))
            yield from self._results(running, leaving=self._days_ahead())
        yield from self._results(running, leaving=0)

    def map(
        self, bench: Workbench, base: Reference, sittings: Iterable[Sitting]
    ) -> Iterator[MappedDay]:
        tasks, running = _Tasks.of(bench), deque[Future[MappedDay]]()
        # The scheduler keeps a task, where what is scattered would die with its worker.
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            shared = self._submit(partial(copy.copy, base))
        for sitting in sittings:
            running.append(self._submit(partial(tasks.map, sitting), shared))
            yield from self._results(running, leaving=self._days_ahead())
        yield from self._results(running, leaving=0)

    def _results(self, running: "deque[Future[Result]]", leaving: int) -> Iterator[Result]:
        while len(running) > leaving:
            yield _result(self._client, running.popleft())

    def _days_ahead(self) -> int:
        return _DAYS_AHEAD_PER_WORKER * max(_workers(self._client), 1)


def _result(client: Client, future: "Future[Result]") -> Result:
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

    @classmethod
    def of(cls, bench: Workbench) -> "_Tasks":
        return cls(bench.calibration_file(), software_version(), bench.store.site)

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

    def map(self, sitting: Sitting, base: Reference) -> MappedDay:
        with _one_at_a_time(self):
            return _mapper(self).map(sitting, base)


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


@lru_cache(maxsize=1)
def _mapper(tasks: _Tasks) -> Mapper:
    return Mapper(*_prepared(tasks))
