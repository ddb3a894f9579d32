"""Running the daily flow, in one process or on many. Only the caller writes to the store."""

import datetime as dt
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, Protocol

from edge.jobs.maps.day_error import for_day
from edge.jobs.maps.stage_cache import StageCache
from edge.science import flow
from edge.science.calibration import Calibration
from edge.science.layout import Layout
from edge.science.reservoir.reference import Reference
from survey.arrays import Floats
from survey.runtime.progress import Track
from survey.runtime.threads import reproducibly


class Executor(Protocol):
    """Runs tasks here or elsewhere. Its futures may be given as the arguments of later tasks."""

    def submit(self, cache: StageCache, task: Callable[..., Any], *arguments: Any) -> Any:
        """Call the task with its arguments, then the calibration and the layout."""

    def share(self, value: Any) -> Any:
        """A future for something large that many tasks need."""

    def result(self, future: Any) -> Any: ...

    def days_ahead(self) -> int:
        """How many days it should be given before the first is asked for."""


class InProcess:
    def submit(self, cache: StageCache, task: Callable[..., Any], *arguments: Any) -> Any:
        return reproducibly(task, *arguments, cache.calibration, cache.layout)

    def share(self, value: Any) -> Any:
        return value

    def result(self, future: Any) -> Any:
        return future

    def days_ahead(self) -> int:
        return 0


def map_days(
    cache: StageCache,
    due: Sequence[dt.date],
    reference: Reference,
    executor: Executor,
    track: Track,
) -> Iterator[tuple[dt.date, flow.MappedDay]]:
    """Map the due days in order. Others only update the sensitivity, where it was not stored."""
    if not due:
        return
    stored = cache.sensitivity_before(due[0])
    days = sorted({*due, *(day for day in cache.later if stored.day < day < due[-1])})
    sensitivity, shared = executor.share(stored), executor.share(reference)
    begun = deque[tuple[dt.date, Any, Any]]()

    def finished(leaving: int) -> Iterator[tuple[dt.date, flow.MappedDay]]:
        while len(begun) > leaving:
            day, mapped, updated = begun.popleft()
            if mapped is not None:
                yield day, executor.result(mapped)
            if day > stored.day and cache.is_worth_keeping(day):
                cache.keep(executor.result(updated))

    for day in track(days, "Mapping days"):
        submit = partial(executor.submit, cache, for_day, day)
        today, mapped = submit(_record, day, cache.reader(day)), None
        if day in due:
            mapped = submit(flow.map_day, today, sensitivity, shared)
        if day > stored.day:
            sensitivity = submit(flow.update_sensitivity, sensitivity, today)
        begun.append((day, mapped, sensitivity))
        yield from finished(leaving=executor.days_ahead())
    yield from finished(leaving=0)


def _record(
    day: dt.date, shots: Callable[[], Floats], calibration: Calibration, layout: Layout
) -> flow.Recording:
    return flow.record(day, shots(), calibration, layout)
