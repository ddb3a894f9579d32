"""Publishing the days that are due, in order. A day sees itself, earlier days and the baseline."""

import datetime as dt
import logging

from edge.jobs.maps import alarms
from edge.jobs.maps.executor import Executor, InProcess, map_days
from edge.jobs.maps.reference import learn_reference
from edge.jobs.maps.site_layout import what_is_not_removed, why_no_maps
from edge.jobs.maps.stage_cache import StageCache
from edge.science.attributes.calendar import calendar_columns, days_looked_at
from edge.science.attributes.maps import DayAttributes
from edge.science.flow import MappedDay
from edge.science.reservoir.reference import Reference
from edge.store import attributes, work_queue
from edge.store.baseline import monitored_days
from edge.store.images import Cube, save_cube
from edge.store.kinds import Kind
from edge.store.store import Store
from survey.runtime.progress import Track, untracked

log = logging.getLogger(__name__)


def publish_due_days(
    store: Store, track: Track = untracked, executor: Executor | None = None
) -> None:
    if why_no_maps(store.site) or not _ready(store):
        return
    with store.writing():
        while _ready(store):
            _publish_days(StageCache(store, track), executor or InProcess(), track)


def _ready(store: Store) -> bool:
    monitoring = store.site.settings.monitoring
    assert monitoring is not None
    due = work_queue.PUBLISH.due(store)
    return bool(due) and len(monitored_days(store)) >= monitoring.baseline_days


def _publish_days(cache: StageCache, executor: Executor, track: Track) -> None:
    due = _due_days(cache)
    reference = learn_reference(cache.store.site, cache.layout, cache.calibration.image)
    cache.keep_baseline_image()
    for day, mapped in map_days(cache, due, reference, executor, track):
        if not _publish(cache, day, mapped, reference):
            return


def _due_days(cache: StageCache) -> list[dt.date]:
    """The days to map: all if the baseline's shots have changed, and none from before it."""
    store = cache.store
    with store.transaction():
        if store.fact("published baseline") != cache.baseline_key:
            for limit in what_is_not_removed(store.site):
                log.warning("%s", limit)
            work_queue.PUBLISH.enqueue(store, cache.days)
            store.set_fact("published baseline", cache.baseline_key)
        for day in set(work_queue.PUBLISH.due(store)) - set(monitored_days(store)):
            work_queue.PUBLISH.done(store, day)
        return [day for day in work_queue.PUBLISH.due(store) if day in cache.days]


def _publish(cache: StageCache, day: dt.date, mapped: MappedDay, reference: Reference) -> bool:
    """Store a day. False if an operator has since moved the baseline, or replaced a station."""
    store, layout = cache.store, cache.layout
    looked_at = (store.find(Kind.ATTRIBUTES, d) for d in days_looked_at(day) if d >= cache.days[0])
    earlier = [attributes.recent_attributes(product) for product in looked_at if product]
    today = DayAttributes(day, layout.grid, mapped.bins, mapped.columns)
    today.columns.update(calendar_columns(today, earlier))
    inputs = {
        "shots": cache.shot_digests(day),
        "baseline": [str(cache.baseline[0]), str(cache.baseline[-1]), cache.baseline_key],
        "baseline_image": cache.key,
        "well_tie": reference.provenance,
    }
    with store.transaction():
        if monitored_days(store)[0] != cache.days[0] or cache.cross_equalisation.is_stale():
            return False
        save_cube(store, day, Cube(layout.grid, layout.rate_hz, mapped.image), inputs)
        attributes.save_attributes(store, today, inputs)
        alarms.report(cache, today, mapped.verdicts)
        work_queue.PUBLISH.done(store, day)
    return True
