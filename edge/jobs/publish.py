"""Publishing the days that are due, in order. A day sees itself, earlier days and the baseline."""

import datetime as dt
import logging

from edge.jobs.maps import alarms
from edge.jobs.maps.executor import Crew, ThisProcess, map_days
from edge.jobs.maps.stage_cache import Workbench
from edge.science.attributes.calendar import calendar_columns, days_looked_at
from edge.science.flow import MappedDay
from edge.science.layout import what_is_not_removed, why_no_maps
from edge.science.reservoir.reference import Reference, learn_reference
from edge.store import attributes, work_queue
from edge.store.baseline import monitored_days
from edge.store.images import Cube, save_cube
from edge.store.store import Store
from edge.store.work_queue import Stage
from survey.runtime.progress import Track, untracked

log = logging.getLogger(__name__)


def publish_due_days(store: Store, track: Track = untracked, crew: Crew | None = None) -> None:
    if why_no_maps(store.site) or not _ready(store):
        return
    with store.writing():
        while _ready(store):
            _publish_days(Workbench(store, track), crew or ThisProcess(), track)


def _ready(store: Store) -> bool:
    monitoring = store.site.settings.monitoring
    assert monitoring is not None
    due = work_queue.due_days(store, Stage.PUBLISH)
    return bool(due) and len(monitored_days(store)) >= monitoring.baseline_days


def _publish_days(bench: Workbench, crew: Crew, track: Track) -> None:
    due = _due_days(bench)
    reference = learn_reference(bench.store.site, bench.layout, bench.calibration.image)
    bench.keep_baseline_image()
    for day, mapped in map_days(bench, due, reference, crew, track):
        if not _publish(bench, day, mapped, reference):
            return


def _due_days(bench: Workbench) -> list[dt.date]:
    """Every day, if the baseline's shots have changed. None from before the baseline."""
    store = bench.store
    with store.transaction():
        if store.fact("published baseline") != bench.baseline_key:
            for limit in what_is_not_removed(store.site):
                log.warning("%s", limit)
            work_queue.owe_days(store, Stage.PUBLISH, bench.days)
            store.set_fact("published baseline", bench.baseline_key)
        for day in set(work_queue.due_days(store, Stage.PUBLISH)) - set(monitored_days(store)):
            work_queue.day_done(store, Stage.PUBLISH, day)
        return [day for day in work_queue.due_days(store, Stage.PUBLISH) if day in bench.days]


def _publish(bench: Workbench, day: dt.date, mapped: MappedDay, reference: Reference) -> bool:
    """False if an operator has meanwhile moved the baseline, or recorded a replacement."""
    store, layout = bench.store, bench.layout
    looked_at = (store.find(attributes.KIND, d) for d in days_looked_at(day) if d >= bench.days[0])
    earlier = [attributes.recent_attributes(product) for product in looked_at if product]
    today = attributes.DayAttributes(day, layout.grid, mapped.bins, mapped.columns)
    today.columns.update(calendar_columns(today, earlier))
    inputs = {
        "shots": bench.shot_digests(day),
        "baseline": [str(bench.baseline[0]), str(bench.baseline[-1]), bench.baseline_key],
        "baseline_image": bench.key,
        "well_tie": reference.provenance,
    }
    with store.transaction():
        if monitored_days(store)[0] != bench.days[0] or bench.continuity.is_stale():
            return False
        save_cube(store, day, Cube(layout.grid, layout.rate_hz, mapped.image), inputs)
        attributes.save_attributes(store, today, inputs)
        alarms.report(bench, today, mapped.verdicts)
        work_queue.day_done(store, Stage.PUBLISH, day)
    return True
