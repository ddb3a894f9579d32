"""The flow's intermediate results: taken from the store if they are current, else made again.

Each carries a key, a digest of all that went into it. So a changed site file or a late file can
never mix old images with new ones, and losing one of these files costs only time.
"""

import datetime as dt
import hashlib
import json
from collections.abc import Sequence
from dataclasses import fields
from functools import cached_property, partial

import numpy as np

from edge.baseline import monitored_days
from edge.daily import flow
from edge.daily.calibration import Calibration, VerticalArrays
from edge.daily.layout import Layout
from edge.deghost.calibration import Levels
from edge.shots.archive import load_shots
from edge.store.arrays import Arrays, load_arrays, put_arrays
from edge.store.store import Store
from survey.arrays import Booleans, Floats
from survey.errors import InputError

# Raise this when a change to the flow makes its images differ from an earlier release's.
FLOW_VERSION = 1
_MOST_CALIBRATION_DAYS = 5


class Workbench:
    """One baseline's view of a store. Use it while holding `store.writing()`."""

    def __init__(self, store: Store) -> None:
        self.store, self.layout = store, Layout.of(store.site)
        self.days = monitored_days(store)
        self.baseline = self.days[: self.layout.monitoring.baseline_days]
        self.baseline_key = _digest([self.shot_digests(day) for day in self.baseline])
        self._key = _digest([FLOW_VERSION, self.baseline_key, self.layout.recipe()])

    @cached_property
    def calibration(self) -> Calibration:
        if saved := self._load("calibration", self.baseline[0], self._key):
            levels = VerticalArrays(Levels(*saved["receivers"]), Levels(*saved["sources"]))
            return Calibration(saved["reference"], saved["gains"], levels, saved["radon_picks"])
        days = evenly(self.baseline, _MOST_CALIBRATION_DAYS)
        known = flow.calibrate([self.shots(day) for day in days], self.layout)
        levels_by_end = {end: (v.sensitivity, v.delay_s) for end, v in vars(known.arrays).items()}
        tables = {
            "reference": known.reference,
            "gains": known.gains,
            "radon_picks": known.radon_picks,
        }
        self._save("calibration", self.baseline[0], self._key, {**tables, **levels_by_end})
        return known

    def imaged(self, day: dt.date, afresh: bool = False) -> flow.ImagedDay:
        if not afresh and (imaged := self._stored(day)):
            return imaged
        imaged = self.run_flow(day)
        self._save("migrated", day, self._day_key(day), vars(imaged))
        return imaged

    def run_flow(self, day: dt.date, observe: flow.Observer = flow.unobserved) -> flow.ImagedDay:
        last_good = partial(self._last_good, day)
        return flow.image_day(self.shots(day), last_good, self.calibration, self.layout, observe)

    def shots(self, day: dt.date) -> Floats:
        length = self.layout.trace_length
        shots = load_shots(self.store, day, length)
        return np.pad(shots, ((0, 0), (0, 0), (0, length - shots.shape[-1])))

    def shot_digests(self, day: dt.date) -> list[str]:
        return [product.sha256 for product in self.store.products("shots", day)]

    def _last_good(self, day: dt.date, wanted: Booleans) -> Floats:
        """Yesterday holds every trace's last good self: either its own, or its filling."""
        traces, position = self.calibration.levelled_reference(wanted), self.days.index(day)
        if not wanted.any() or not position:
            return traces
        if (before := self._stored(yesterday := self.days[position - 1])) is None:
            return traces
        traces[before.filled[wanted]] = before.fillings[wanted[before.filled]]
        if (fresh := wanted & ~before.filled).any():
            traces[fresh[wanted]] = self.shots(yesterday)[fresh] * before.gains[fresh, None]
        return traces

    def _stored(self, day: dt.date) -> flow.ImagedDay | None:
        saved = self._load("migrated", day, self._day_key(day))
        return flow.ImagedDay(*(saved[f.name] for f in fields(flow.ImagedDay))) if saved else None

    def _day_key(self, day: dt.date) -> str:
        return _digest([self._key, self.shot_digests(day)])

    def _load(self, kind: str, day: dt.date, key: str) -> Arrays | None:
        try:
            saved = load_arrays(product) if (product := self.store.find(kind, day)) else None
        except InputError:
            return None
        return saved if saved and saved["key"] == key else None

    def _save(self, kind: str, day: dt.date, key: str, arrays: dict[str, object]) -> None:
        with self.store.transaction():
            inputs = {"shots": self.shot_digests(day), "baseline": self.baseline_key}
            put_arrays(self.store, kind, day, {"key": key, **arrays}, inputs=inputs)


def evenly(days: Sequence[dt.date], most: int) -> list[dt.date]:
    count = min(len(days), most)
    return [days[(2 * n + 1) * len(days) // (2 * count)] for n in range(count)]


def _digest(values: object) -> str:
    return hashlib.sha256(json.dumps(values).encode()).hexdigest()[:24]
