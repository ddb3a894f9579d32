"""Making replaced sources and receivers sound like the baseline's, before the flow sees them.

A station's filter is learnt on the first day that its new equipment records well, and then held.
"""

import datetime as dt
import hashlib
import logging
from collections.abc import Callable, Mapping, Sequence
from functools import partial

import numpy as np

from edge.jobs.maps.day_error import for_day
from edge.science.layout import Layout
from edge.science.matching.filters import Band, Ends, Filters
from edge.science.matching.station_filter import StationFilter, design_station_filters
from edge.science.matching.window import DesignWindow
from edge.store import replacements
from edge.store.arrays import load_if_current, put_arrays
from edge.store.kinds import Kind
from edge.store.replacements import Replacement
from edge.store.shots import read_shots
from edge.store.store import Product, Store
from survey.arrays import Floats
from survey.site import Site

log = logging.getLogger(__name__)

DAYS_TRIED = 14
_BASELINE_TRAINING_DAYS, _LATER_TRAINING_DAYS = 6, 6

Matching = dict[Replacement, StationFilter]


class CrossEqualisation:
    """The shots of the monitored days, as the baseline's equipment would have recorded them."""

    def __init__(
        self, store: Store, layout: Layout, shots: Mapping[dt.date, list[Product]]
    ) -> None:
        days = list(shots)
        self._store, self._layout, self._days, self._shots = store, layout, days, shots
        self.recorded = replacements.recorded(store)
        # What was replaced before the baseline began is the baseline's own equipment.
        self.relevant = [
            r for r in self.recorded if days and r.day > days[0] and r.row(store.site) >= 0
        ]
        self._designed: dict[dt.date, Matching] = {}

    def reader(self, day: dt.date) -> Callable[[], Floats]:
        site, parts, length = self._store.site, self._shots[day], self._layout.trace_length
        return partial(for_day, day, _read_shots, site, parts, length, self._in_force(day))

    def digests(self, day: dt.date, matching: Matching | None = None) -> list[str]:
        """The digests of a day's shots and of the filters in force, or of those given."""
        matching = self._in_force(day) if matching is None else matching
        filters = [(r, s.filter.band, s.filter.coefficients.tolist()) for r, s in matching.items()]
        stored = [product.sha256 for product in self._shots[day]]
        return [*stored, _digest(filters)] if filters else stored

    def is_stale(self) -> bool:
        return replacements.recorded(self._store) != self.recorded

    def outcome(self, r: Replacement, by: dt.date) -> tuple[dt.date, StationFilter] | None:
        """The day on which a replacement was matched, if it was by then, and how."""
        for day in self.trial_days(r):
            if day <= by and r in self._designed_on(day):
                return day, self._designed_on(day)[r]
        return None

    def trial_days(self, r: Replacement) -> list[dt.date]:
        return [day for day in self._days if day >= r.day][:DAYS_TRIED]

    def _installed(self, day: dt.date) -> list[Replacement]:
        """Each station's latest replacement."""
        return list({(r.end, r.station): r for r in self.relevant if r.day <= day}.values())

    def _in_force(self, day: dt.date, learnt_by: dt.date | None = None) -> Matching:
        outcomes = {r: self.outcome(r, learnt_by or day) for r in self._installed(day)}
        return {r: outcome[1] for r, outcome in outcomes.items() if outcome}

    def _designed_on(self, day: dt.date) -> Matching:
        """The matching filters designed on a day, from the store if they are current."""
        if day in self._designed:
            return self._designed[day]
        known = self._in_force(day, learnt_by=day - dt.timedelta(1))
        new = [r for r in self._installed(day) if r not in known and day in self.trial_days(r)]
        matching: Matching | None = {}
        if new:
            training_days = self._training_days(min(new).day)
            shots = [self.digests(day, known), *map(self.digests, training_days)]
            key = _digest([new, shots, self._layout.recipe()])
            if (matching := self._load(day, key, new)) is None:
                matching = self._design(day, new, known, training_days)
                self._save(day, key, new, matching)
        return self._designed.setdefault(day, matching or {})

    def _training_days(self, first_new_day: dt.date) -> list[dt.date]:
        """Days of the old equipment: some of the baseline, and some since, in other weather."""
        earlier = [day for day in self._days if day < first_new_day]
        count = self._layout.monitoring.baseline_days
        baseline, later = earlier[:count], earlier[count:]
        return _spaced(baseline, _BASELINE_TRAINING_DAYS) + _spaced(later, _LATER_TRAINING_DAYS)

    def _design(
        self, day: dt.date, new: list[Replacement], known: Matching, training_days: list[dt.date]
    ) -> Matching:
        spread, overburden_s = self._layout.spread, self._layout.overburden_s
        site, used = self._store.site, spread.in_range
        today = _filtered(for_day(day, read_shots, site, self._shots[day]), site, known)
        earlier = np.array(
            [spread.cut(self.reader(d)(), overburden_s)[used] for d in training_days]
        )
        baseline = self._days[: self._layout.monitoring.baseline_days]
        standard = np.array([training_day in baseline for training_day in training_days])
        clock = np.broadcast_to(np.arange(today.shape[-1], dtype=float), today.shape)
        window = DesignWindow(
            spread.cut(clock, overburden_s)[used][:, 0].astype(int), earlier.shape[-1]
        )
        numbers = {"source": np.full(len(today), -1), "receiver": np.full(today.shape[1], -1)}
        for number, replacement in enumerate(new):
            numbers[replacement.end][replacement.row(site)] = number
        new_at = [n[rows] for n, rows in zip(numbers.values(), np.nonzero(used), strict=True)]
        found = design_station_filters(
            earlier, standard, today[used], window, new_at, _ends(today, site)
        )
        for number, replacement in enumerate(new):
            if number not in found:
                log.warning("the new %s is not matched by the shots of %s", replacement, day)
        return {new[number]: station_filter for number, station_filter in found.items()}

    def _load(self, day: dt.date, key: str, new: list[Replacement]) -> Matching | None:
        if (saved := load_if_current(self._store, Kind.STATION_FILTERS, day, key)) is None:
            return None
        rows = zip(*(saved[n] for n in ("number", "band", "terms", "nrms_pct")), strict=True)
        return {
            new[number]: StationFilter(Filters(Band(*band.tolist()), terms), *nrms_pct.tolist())
            for number, band, terms, nrms_pct in rows
        }

    def _save(self, day: dt.date, key: str, new: list[Replacement], matching: Matching) -> None:
        arrays = {
            "key": key,
            "number": [new.index(replacement) for replacement in matching],
            "band": [(s.filter.band.low, s.filter.band.high) for s in matching.values()],
            "terms": [s.filter.coefficients for s in matching.values()],
            "nrms_pct": [(s.before_pct, s.after_pct) for s in matching.values()],
        }
        with self._store.writing(), self._store.transaction():
            put_arrays(
                self._store,
                Kind.STATION_FILTERS,
                day,
                arrays,
                inputs={"replaced": list(map(str, new))},
            )


def _read_shots(site: Site, parts: Sequence[Product], length: int, matching: Matching) -> Floats:
    shots = _filtered(read_shots(site, parts, None if matching else length), site, matching)
    missing = length - shots.shape[-1]
    return np.pad(shots, ((0, 0), (0, 0), (0, missing))) if missing > 0 else shots[..., :length]


def _filtered(shots: Floats, site: Site, matching: Matching) -> Floats:
    for replacement, station_filter in matching.items():
        by_station = shots if replacement.end == "source" else shots.swapaxes(0, 1)
        row = replacement.row(site)
        by_station[row] = station_filter.filter.apply(by_station[row], _ends(shots, site))
    return shots


def _ends(shots: Floats, site: Site) -> Ends:
    periodic = shots.shape[-1] == site.settings.tones.period_samples
    return Ends.PERIODIC if periodic else Ends.NOTCHED


def _spaced(days: list[dt.date], most: int) -> list[dt.date]:
    """At most so many days, evenly spaced and always with the last."""
    places = np.linspace(len(days) - 1, 0, min(len(days), most)).round().astype(int)
    return [days[place] for place in reversed(places)]


def _digest(values: object) -> str:
    return hashlib.sha256(repr(values).encode()).hexdigest()[:24]
