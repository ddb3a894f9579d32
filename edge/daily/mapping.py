"""From stored images to one day's map. It needs files alone, so any process can do it."""

import datetime as dt
from dataclasses import dataclass, fields

import numpy as np
from threadpoolctl import threadpool_limits

from edge.attributes.archive import DayAttributes
from edge.daily import flow
from edge.daily.calibration import Calibration
from edge.daily.layout import Layout
from edge.reservoir.reference import Reference
from edge.store.arrays import load_arrays
from edge.store.store import Product
from survey.arrays import Floats


@dataclass(frozen=True)
class Sitting:
    """The stored images of a day, and of those from which its weather is learnt."""

    today: Product
    teachers: tuple[Product, ...]
    baseline_end: dt.date


@dataclass(frozen=True, eq=False)
class MappedDay:
    """The image is as it would be in the baseline's weather."""

    sitting: Sitting
    image: Floats
    attributes: DayAttributes


class Mapper:
    """Holds the last sitting's images, as the next day has most of the same teachers."""

    def __init__(self, known: Calibration, layout: Layout) -> None:
        self._known, self._layout = known, layout
        self._held: dict[Product, flow.ImagedDay] = {}

    def map(self, sitting: Sitting, base: Reference) -> MappedDay:
        files, layout = (*sitting.teachers, sitting.today), self._layout
        self._held = {file: self._held.get(file) or _load(file) for file in files}
        days = self._held.values()
        age_days = np.array([max((f.day - sitting.baseline_end).days, 0) for f in files], float)
        images, ghost_models = np.array([d.image for d in days]), [d.ghost_model for d in days]
        # How BLAS shares out a sum changes its last bits, and machines differ in their cores.
        with threadpool_limits(1, "blas"):
            image = flow.remove_weather(images, np.array(ghost_models), age_days, layout)
            filled = self._held[sitting.today].filled
            bins, columns = flow.measure(base, image, filled, self._known, layout)
        attributes = DayAttributes(sitting.today.day, layout.grid, bins, columns)
        return MappedDay(sitting, image, attributes)


def _load(file: Product) -> flow.ImagedDay:
    return flow.ImagedDay(**load_arrays(file, *(field.name for field in fields(flow.ImagedDay))))
