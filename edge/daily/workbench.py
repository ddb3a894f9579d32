"""The flow's intermediate results: taken from the store if they are current, else made again.

Each carries a key, a digest of all that went into it. So a changed site file or a late file can
never mix old images with new ones, and losing one of these files costs only time.
"""

import datetime as dt
import hashlib
import json
from collections.abc import Callable, Sequence
from dataclasses import fields
from functools import cached_property
from typing import TypeVar

from edge.baseline import monitored_days
from edge.daily import flow
from edge.daily.calibration import Calibration
from edge.daily.continuity import Continuity
from edge.daily.layout import Layout
from edge.store.arrays import load_if_current, put_arrays
from edge.store.store import Product, Store
from survey.arrays import Floats

# Raise this when a change to the flow makes its images differ from an earlier release's.
FLOW_VERSION = 3
_MOST_CALIBRATION_DAYS = 5

Day = TypeVar("Day", bound=flow.FilledDay)


class Workbench:
    """One baseline's view of a store. Use it while holding `store.writing()`."""

    def __init__(self, store: Store) -> None:
        self.store, self.layout = store, Layout.of(store.site)
        self.days = monitored_days(store)
        self.baseline = self.days[: self.layout.monitoring.baseline_days]
        self.continuity = Continuity(store, self.layout, self.days)
        self.baseline_key = _digest([self.shot_digests(day) for day in self.baseline])
        self._key = _digest([FLOW_VERSION, self.baseline_key, self.layout.recipe()])

    @cached_property
    def calibration(self) -> Calibration:
        if saved := load_if_current(self.store, "calibration", self.baseline[0], self._key):
            return Calibration.from_arrays(saved)
        days = evenly(self.baseline, _MOST_CALIBRATION_DAYS)
        known = flow.calibrate([self.shots(day) for day in days], self.layout)
        self._save("calibration", self.baseline[0], self._key, known.to_arrays())
        return known

    def calibration_file(self) -> Product:
        assert self.calibration is not None
        return self.store.products("calibration", self.baseline[0])[0]

    def imaged(self, day: dt.date) -> flow.ImagedDay:
        return self._stored(day, flow.ImagedDay) or self.keep(day, self.run_flow(day))

    def imaged_file(self, day: dt.date) -> Product:
        """Of a day that has been through `imaged` or `keep`."""
        return self.store.products("migrated", day)[0]

    def keep(self, day: dt.date, imaged: flow.ImagedDay) -> flow.ImagedDay:
        self._save("migrated", day, self._day_key(day), vars(imaged))
        return imaged

    def run_flow(self, day: dt.date, observe: flow.Observer = flow.unobserved) -> flow.ImagedDay:
        shots, known, layout = self.shots(day), self.calibration, self.layout
        checked = flow.check_day(shots, known, layout)
        before = self.filled_before(day) if checked.filled.any() else None
        filled = flow.fill_day(checked, before, self.reader(self.day_before(day)), known)
        return flow.image_day(shots, filled, known, layout, observe)

    def shots(self, day: dt.date) -> Floats:
        return self.reader(day)()

    def reader(self, day: dt.date) -> Callable[[], Floats]:
        """Reads a day's shots later, or in another process that can see the store's files."""
        return self.continuity.reader(day)

    def shot_digests(self, day: dt.date) -> list[str]:
        return self.continuity.digests(day)

    def day_before(self, day: dt.date) -> dt.date:
        """The last day with shots before this one, or itself if it is the first."""
        return self.days[max(self.days.index(day) - 1, 0)]

    def filled_before(self, day: dt.date) -> flow.FilledDay | None:
        before = self.day_before(day)
        return None if before == day else self._stored(before, flow.FilledDay)

    def _stored(self, day: dt.date, form: type[Day]) -> Day | None:
        saved = load_if_current(self.store, "migrated", day, self._day_key(day))
        return form(*(saved[f.name] for f in fields(form))) if saved else None

    def _day_key(self, day: dt.date) -> str:
        return _digest([self._key, self.shot_digests(day)])

    def _save(self, kind: str, day: dt.date, key: str, arrays: dict[str, object]) -> None:
        with self.store.transaction():
            inputs = {"shots": self.shot_digests(day), "baseline": self.baseline_key}
            put_arrays(self.store, kind, day, {"key": key, **arrays}, inputs=inputs)


def evenly(days: Sequence[dt.date], most: int) -> list[dt.date]:
    count = min(len(days), most)
    return [days[(2 * n + 1) * len(days) // (2 * count)] for n in range(count)]


def _digest(values: object) -> str:
    return hashlib.sha256(json.dumps(values).encode()).hexdigest()[:24]
