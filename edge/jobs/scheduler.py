"""Running the work queue in order. Live data, ingested files and repairs all end here."""

import datetime as dt
from collections.abc import Iterable
from itertools import pairwise
from typing import Any

from edge.jobs.detect import detect_again, detects_at
from edge.jobs.events.search_plan import why_no_events
from edge.jobs.publish import publish_due_days
from edge.jobs.step import process_step
from edge.jobs.sum import sum_day
from edge.store import raw
from edge.store.store import Store
from edge.store.work_queue import DETECT, STEP, SUM, Job
from survey.clock import DAY, day_of, midnight
from survey.errors import GroundtoneError
from survey.runtime.progress import Track, untracked


class Scheduler:
    """Separates steps, sums days, publishes maps, and then searches steps again.

    As it stands it takes the given days as complete, and stops at the first error. The live
    service's worker overrides `is_complete`, `attempt` and `publish`.
    """

    def __init__(
        self, store: Store, days: Iterable[dt.date] = (), track: Track = untracked
    ) -> None:
        self.store, self._days, self._track = store, set(days), track

    def run(self) -> None:
        steps = self._track(list(pairwise([*self.ready(STEP), 0])), "Separating steps")
        for start_ns, following_ns in steps:
            self.attempt(STEP, start_ns)
            # A day's shots clean the next day's recording, so they are summed before it.
            if (day := day_of(start_ns)) != day_of(following_ns) and day in self.ready(SUM):
                self.attempt(SUM, day)
        self.run_each(SUM, "Summing shots")
        self.publish()
        self.run_each(DETECT, "Listening")

    def run_each(self, job: Job[Any], label: str) -> None:
        for key in self._track(self.ready(job), label):
            self.attempt(job, key)

    def ready(self, job: Job[Any]) -> list[Any]:
        return [key for key in job.due(self.store) if self.is_complete(job, key)]

    def is_complete(self, job: Job[Any], key: Any) -> bool:
        """Whether all the data that this work is to have has come."""
        return job is DETECT or (day_of(key) if job is STEP else key) in self._days

    def attempt(self, job: Job[Any], key: Any) -> None:
        perform: Any = {STEP: process_step, SUM: sum_day, DETECT: detect_again}[job]
        perform(self.store, key)

    def publish(self) -> None:
        publish_due_days(self.store, self._track)


def close_days(store: Store, days: Iterable[dt.date], track: Track = untracked) -> None:
    """Compute everything that these days' data allows."""
    Scheduler(store, days, track).run()


def detect_on_days(
    store: Store, first: dt.date | None, last: dt.date | None, track: Track = untracked
) -> int:
    """Search the raw archive again, and return the number of steps. Verdicts are kept."""
    site = store.site
    if reason := why_no_events(site):
        raise site.error(f"nothing listens for events: {reason}")
    days = [day for day in raw.recorded_days(store) if (first or day) <= day <= (last or day)]
    spans = [s for d in days for s in raw.recorded_spans(store, midnight(d), midnight(d) + DAY)]
    steps = {s for span in spans for s in site.steps.overlapping(*span) if detects_at(site, s)}
    if not steps:
        raise GroundtoneError("the store has no raw recording to listen to on those days")
    with store.transaction():
        DETECT.enqueue(store, steps)
        # The end of a recording is heard by the step after it.
        DETECT.enqueue(store, (site.steps.end(site.steps.containing(ns - 1)) for _, ns in spans))
    Scheduler(store, track=track).run_each(DETECT, "Listening")
    return len(steps)
