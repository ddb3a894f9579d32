"""The flow's intermediate results: taken from the store if they are current, else made again.

Each carries a key, a digest of all that went into it. So a changed site file or a late file can
never mix old results with new ones, and losing one of these files costs only time.
"""

import datetime as dt
import hashlib
import json
from collections.abc import Callable, Sequence
from functools import cached_property
from itertools import accumulate

from edge.jobs.maps.cross_equalisation import CrossEqualisation
from edge.jobs.maps.site_layout import layout_of
from edge.science import flow
from edge.science.calibration import Calibration
from edge.science.weather.sensitivity import Sensitivity
from edge.store import images
from edge.store.arrays import load_if_current, put_arrays
from edge.store.history import read_history
from edge.store.kinds import Kind
from edge.store.store import Product, Store
from survey.arrays import Floats
from survey.runtime.progress import Track, untracked
from survey.runtime.threads import reproducibly

_MOST_EQUIPMENT_DAYS = 5
# Late data is learnt from the last sensitivity kept before it. Each is about a day's shots in size.
_KEPT_EVERY_DAYS, _KEPT_LATEST_DAYS = 32, 2


class StageCache:
    """One baseline's view of a store. Its days and their shots are those of when it was made."""

    def __init__(self, store: Store, track: Track = untracked) -> None:
        self.store, self.layout, self._track = store, layout_of(store.site), track
        self._shots = read_history(store).shots
        self.days = list(self._shots)
        self.baseline = self.days[: self.layout.monitoring.baseline_days]
        self.later = self.days[len(self.baseline) :]
        self.cross_equalisation = CrossEqualisation(store, self.layout, self._shots)
        self.baseline_key = _digest([self.shot_digests(day) for day in self.baseline])
        self.key = _digest([flow.CACHE_VERSION, self.baseline_key, self.layout.recipe()])

    def is_stale(self, day: dt.date) -> bool:
        """Whether anything that a day's map is made from has changed in the store since."""
        last = max(day, self.baseline[-1])
        then, now = (
            {other: parts for other, parts in shots.items() if other <= last}
            for shots in (self._shots, read_history(self.store).shots)
        )
        return then != now or self.cross_equalisation.is_stale()

    @cached_property
    def calibration(self) -> Calibration:
        if saved := load_if_current(self.store, Kind.CALIBRATION, self.baseline[0], self.key):
            return Calibration.from_arrays(saved)
        return self._calibrate()[0]

    def calibration_file(self) -> Product:
        assert self.calibration is not None
        return self.store.products(Kind.CALIBRATION, self.baseline[0])[0]

    def keep_baseline_image(self) -> None:
        """Store it for good: the days published against it need it after the site has changed."""
        store, first, layout = self.store, self.baseline[0], self.layout
        if not store.find(Kind.BASELINE_IMAGE, first, self.key):
            cube = images.Cube(layout.grid, layout.rate_hz, self.calibration.image)
            with store.writing(), store.transaction():
                images.save_cube(store, first, cube, self._inputs, Kind.BASELINE_IMAGE, self.key)

    def sensitivity_before(self, day: dt.date) -> Sensitivity:
        """The latest stored sensitivity from before a day; at worst the baseline's."""
        kept = set(self.store.days(Kind.SENSITIVITY))
        for earlier, key in reversed(self._keys.items()):
            usable = earlier in kept and (earlier < day or earlier == self.baseline[-1])
            if usable and (saved := load_if_current(self.store, Kind.SENSITIVITY, earlier, key)):
                return Sensitivity.from_arrays(earlier, saved)
        return self._calibrate()[1]

    def is_worth_keeping(self, day: dt.date) -> bool:
        """Whether to store the sensitivity as it stands after a day."""
        return day in self._worth_keeping

    def keep(self, sensitivity: Sensitivity) -> None:
        store, day = self.store, sensitivity.day
        arrays = {"key": self._keys[day], **sensitivity.to_arrays()}
        with store.writing(), store.transaction():
            put_arrays(store, Kind.SENSITIVITY, day, arrays, inputs=self._inputs)
            for product in store.products(Kind.SENSITIVITY) + store.products(Kind.MIGRATED):
                outgrown = product.day < day and product.day not in self._worth_keeping
                if outgrown or product.kind == Kind.MIGRATED:
                    store.remove(product)

    def shots(self, day: dt.date) -> Floats:
        return self.reader(day)()

    def reader(self, day: dt.date) -> Callable[[], Floats]:
        """Reads a day's shots later, or in another process that can see the store's files."""
        return self.cross_equalisation.reader(day)

    def shot_digests(self, day: dt.date) -> list[str]:
        return self.cross_equalisation.digests(day)

    def _calibrate(self) -> tuple[Calibration, Sensitivity]:
        layout, some = self.layout, _evenly(self.baseline, _MOST_EQUIPMENT_DAYS)
        equipment = reproducibly(
            flow.calibrate_equipment, [self.shots(day) for day in some], layout
        )
        days = self._track(self.baseline, "Learning the baseline")
        recordings = (flow.deghosted(day, self.shots(day), equipment, layout) for day in days)
        calibration, sensitivity = reproducibly(flow.calibrate, recordings, equipment, layout)
        with self.store.writing(), self.store.transaction():
            arrays = {"key": self.key, **calibration.to_arrays()}
            put_arrays(self.store, Kind.CALIBRATION, self.baseline[0], arrays, inputs=self._inputs)
        self.keep(sensitivity)
        return calibration, sensitivity

    @property
    def _inputs(self) -> dict[str, str]:
        return {"baseline": self.baseline_key}

    @cached_property
    def _keys(self) -> dict[dt.date, str]:
        """Each sensitivity's key, from the baseline's last day on: a digest of all days to it."""
        keys = accumulate(
            self.later,
            lambda key, day: _digest([key, str(day), self.shot_digests(day)]),
            initial=self.key,
        )
        return dict(zip([self.baseline[-1], *self.later], keys, strict=True))

    @cached_property
    def _worth_keeping(self) -> set[dt.date]:
        days = [self.baseline[-1], *self.later]
        return {*days[::_KEPT_EVERY_DAYS], *days[-_KEPT_LATEST_DAYS:]}


def _evenly(days: Sequence[dt.date], most: int) -> list[dt.date]:
    count = min(len(days), most)
    return [days[(2 * n + 1) * len(days) // (2 * count)] for n in range(count)]


def _digest(values: object) -> str:
    return hashlib.sha256(json.dumps(values).encode()).hexdigest()[:24]
