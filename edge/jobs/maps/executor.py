"""Who does a publication's heavy work, and in what order. Only the caller writes to the store."""

import datetime as dt
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from typing import Any, Protocol

from edge.jobs.maps.stage_cache import Workbench
from edge.science import flow
from edge.science.calibration import Calibration
from edge.science.layout import Layout
from edge.science.reservoir.reference import Reference
from survey.arrays import Floats
from survey.runtime.progress import Track
from survey.runtime.threads import reproducibly


class Crew(Protocol):
    """Its receipts stand for results, and may be given as the arguments of later tasks."""

    def submit(self, bench: Workbench, task: Callable[..., Any], *arguments: Any) -> Any:
        """The task is called with its arguments, then the calibration and the layout."""

    def share(self, value: Any) -> Any:
        """A receipt for something large that many tasks need."""

    def result(self, receipt: Any) -> Any: ...

    def days_ahead(self) -> int:
        """How many days it should be given before the first is asked for."""


class ThisProcess:
    def submit(self, bench: Workbench, task: Callable[..., Any], *arguments: Any) -> Any:
        return reproducibly(task, *arguments, bench.calibration, bench.layout)

    def share(self, value: Any) -> Any:
        return value

    def result(self, receipt: Any) -> Any:
        return receipt

    def days_ahead(self) -> int:
        return 0


def map_days(
    bench: Workbench, due: Sequence[dt.date], reference: Reference, crew: Crew, track: Track
) -> Iterator[tuple[dt.date, flow.MappedDay]]:
    """In order. Days that are not due are only learnt from, where what they taught is not kept."""
    if not due:
        return
    taught = bench.sensitivity_before(due[0])
    days = sorted({*due, *(day for day in bench.later if taught.day < day < due[-1])})
    sensitivity, shared = crew.share(taught), crew.share(reference)
    begun = deque[tuple[dt.date, Any, Any]]()

    def finished(leaving: int) -> Iterator[tuple[dt.date, flow.MappedDay]]:
        while len(begun) > leaving:
            day, mapped, learnt = begun.popleft()
            if mapped is not None:
                yield day, crew.result(mapped)
            if day > taught.day and bench.is_worth_keeping(day):
                bench.keep(crew.result(learnt))

    for day in track(days, "Mapping days"):
        today, mapped = crew.submit(bench, _record, day, bench.reader(day)), None
        if day in due:
            mapped = crew.submit(bench, flow.map_day, today, sensitivity, shared)
        if day > taught.day:
            sensitivity = crew.submit(bench, flow.learn, sensitivity, today)
        begun.append((day, mapped, sensitivity))
        yield from finished(leaving=crew.days_ahead())
    yield from finished(leaving=0)


def _record(
    day: dt.date, shots: Callable[[], Floats], known: Calibration, layout: Layout
) -> flow.Recording:
    return flow.record(day, shots(), known, layout)
