"""Publishing the days that are due, in order. A day sees itself, earlier days and the baseline."""

import datetime as dt
import logging
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from bus.messages import Condition
from edge.attributes import archive
from edge.attributes.calendar import calendar_columns, days_looked_at
from edge.baseline import monitored_days
from edge.conditioning.quality import Verdict
from edge.daily import flow
from edge.daily.crew import Crew, ThisProcess
from edge.daily.layout import what_is_not_removed, why_no_maps
from edge.daily.mapping import MappedDay, Sitting
from edge.daily.workbench import Workbench, evenly
from edge.imaging.archive import Cube, save_cube
from edge.reservoir.reference import Reference, learn_reference
from edge.store import agenda, alarms
from edge.store.agenda import Stage
from edge.store.store import Store
from survey.arrays import Integers
from survey.clock import DAY, midnight
from survey.progress import Track, untracked

log = logging.getLogger(__name__)

# Bounded, so that day 400 costs what day 40 does. The older days bring in the other seasons.
_RECENT_DAYS, _OLDER_DAYS = 17, 10
_MOST_FILLED_TO_LEARN_FROM = 0.05
_BAD_SHOT_SHARE = 0.05


def publish_due_days(store: Store, track: Track = untracked, crew: Crew | None = None) -> None:
    if why_no_maps(store.site) or not _ready(store):
        return
    with store.writing():
        while _ready(store):
            _Publisher(Workbench(store)).run(track, crew or ThisProcess())


def teachers_among(days: Sequence[dt.date]) -> list[dt.date]:
    return [*evenly(days[:-_RECENT_DAYS], _OLDER_DAYS), *days[-_RECENT_DAYS:]]


def _ready(store: Store) -> bool:
    monitoring = store.site.settings.monitoring
    assert monitoring is not None
    due = agenda.due_days(store, Stage.PUBLISH)
    return bool(due) and len(monitored_days(store)) >= monitoring.baseline_days


class _Publisher:
    def __init__(self, bench: Workbench) -> None:
        self._bench, self._store, self._layout = bench, bench.store, bench.layout
        self._filled_traces: dict[dt.date, int] = {}

    def run(self, track: Track, crew: Crew) -> None:
        bench, due = self._bench, self._due_days()
        fresh = crew.image(bench, due)

        def imaged(day: dt.date) -> flow.ImagedDay:
            return self._noted(
                day, bench.keep(day, next(fresh)) if day in due else bench.imaged(day)
            )

        def sittings() -> Iterator[Sitting]:
            for day in due:
                if day not in bench.baseline:
                    imaged(day)
                teachers = tuple(map(bench.imaged_file, self._teachers(day)))
                yield Sitting(bench.imaged_file(day), teachers, bench.baseline[-1])

        baseline = track(bench.baseline, "Imaging the baseline")
        mean = np.mean([imaged(day).image for day in baseline], axis=0)
        base = learn_reference(self._store.site, self._layout, mean)
        maps = crew.map(bench, base, sittings())
        for day in track(due, "Mapping days"):
            if not self._publish(day, next(maps), base):
                return

    def _due_days(self) -> list[dt.date]:
        """Every day, if the baseline's shots have changed. None from before the baseline."""
        store, bench = self._store, self._bench
        with store.transaction():
            if store.fact("published baseline") != bench.baseline_key:
                for limit in what_is_not_removed(store.site):
                    log.warning("%s", limit)
                agenda.owe_days(store, Stage.PUBLISH, bench.days)
                store.set_fact("published baseline", bench.baseline_key)
            for day in set(agenda.due_days(store, Stage.PUBLISH)) - set(monitored_days(store)):
                agenda.day_done(store, Stage.PUBLISH, day)
            return [day for day in agenda.due_days(store, Stage.PUBLISH) if day in bench.days]

    def _publish(self, day: dt.date, mapped: MappedDay, base: Reference) -> bool:
        """False if an operator has meanwhile moved the baseline, or recorded a replacement."""
        store, bench, layout = self._store, self._bench, self._layout
        looked_at = (store.find(archive.KIND, d) for d in days_looked_at(day) if d >= bench.days[0])
        earlier = [archive.load_attributes(product) for product in looked_at if product]
        columns = mapped.attributes.columns | calendar_columns(mapped.attributes, earlier)
        inputs = {
            "shots": bench.shot_digests(day),
            "baseline": [str(bench.baseline[0]), str(bench.baseline[-1]), bench.baseline_key],
            "weather_learnt_from": [str(file.day) for file in mapped.sitting.teachers],
            "well_tie": base.provenance,
        }
        verdicts = bench.imaged(day).verdicts if day == bench.days[-1] else None
        with store.transaction():
            if monitored_days(store)[0] != bench.days[0] or bench.continuity.is_stale():
                return False
            save_cube(store, day, Cube(layout.grid, layout.rate_hz, mapped.image), inputs)
            archive.save_attributes(store, replace(mapped.attributes, columns=columns), inputs)
            if verdicts is not None:
                self._report_bad_shots(day, verdicts)
            agenda.day_done(store, Stage.PUBLISH, day)
        return True

    def _teachers(self, day: dt.date) -> list[dt.date]:
        """The days from which the weather's imprint is learnt. Filled traces hold stale weather."""
        bench = self._bench
        since = [earlier for earlier in bench.days[len(bench.baseline) :] if earlier < day]
        chosen = teachers_among(since)
        for earlier in chosen:
            if earlier not in self._filled_traces:
                self._noted(earlier, bench.imaged(earlier))
        most = _MOST_FILLED_TO_LEARN_FROM * self._layout.spread.in_range.sum()
        sound = [earlier for earlier in chosen if self._filled_traces[earlier] <= most]
        return [other for other in (*bench.baseline, *sound) if other != day]

    def _noted(self, day: dt.date, imaged: flow.ImagedDay) -> flow.ImagedDay:
        """Of a day whose stored image is now known to be current and whole."""
        self._filled_traces[day] = int(imaged.filled.sum())
        return imaged

    def _report_bad_shots(self, day: dt.date, by_source: Integers) -> None:
        spread = self._layout.spread
        expected = self._bench.calibration.alive & spread.in_range
        for source, verdicts, counted in zip(spread.sources.ids, by_source, expected, strict=True):
            counts = np.bincount(verdicts[counted], minlength=len(Verdict))
            faults = ", ".join(f"{counts[v]} {v.name.lower()}" for v in Verdict if v and counts[v])
            condition = Condition(
                time_ns=midnight(day) + DAY,
                code="bad_traces",
                subject=source,
                active=bool(counts[1:].sum() > _BAD_SHOT_SHARE * counts.sum()),
                text=f"of {counts.sum()} traces from {source} on {day}: {faults}",
            )
            alarms.report(self._store, condition)
