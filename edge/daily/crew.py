"""Who does a publication's heavy work. Only the publisher writes to the store."""

import datetime as dt
from collections.abc import Iterable, Iterator, Sequence
from typing import Protocol

from edge.daily.flow import ImagedDay
from edge.daily.mapping import MappedDay, Mapper, Sitting
from edge.daily.workbench import Workbench
from edge.reservoir.reference import Reference


class Crew(Protocol):
    """Both give their results in order, and may work ahead."""

    def image(self, bench: Workbench, days: Sequence[dt.date]) -> Iterator[ImagedDay]:
        """Each image is kept in the store before the next is asked for."""

    def map(
        self, bench: Workbench, base: Reference, sittings: Iterable[Sitting]
    ) -> Iterator[MappedDay]:
        """Drawing a sitting may draw an image."""


class ThisProcess:
    def image(self, bench: Workbench, days: Sequence[dt.date]) -> Iterator[ImagedDay]:
        return map(bench.run_flow, days)

    def map(
        self, bench: Workbench, base: Reference, sittings: Iterable[Sitting]
    ) -> Iterator[MappedDay]:
        mapper = Mapper(bench.calibration, bench.layout)
        return (mapper.map(sitting, base) for sitting in sittings)
