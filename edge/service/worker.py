"""Running the work queue beside live data, so that no one step, day or file can block the rest."""

import datetime as dt
import logging
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from typing import Any

from edge.jobs.maps.lock import mapping
from edge.jobs.publish import publish_due_days
from edge.jobs.repair import repair
from edge.jobs.scheduler import Scheduler
from edge.service.retries import Retries
from edge.service.timeline import Front
from edge.store import alarms, disk, held_days, raw
from edge.store.alarm_kinds import AlarmKind
from edge.store.kinds import Kind
from edge.store.store import Product, Store
from edge.store.verify import find_damage, product_at
from edge.store.work_queue import DETECT, JOBS, PUBLISH, STEP, SUM, Job, deferring
from survey.clock import day_of, iso
from survey.errors import GroundtoneError, InputError
from survey.runtime import metrics
from survey.runtime.locks import LockedError
from survey.runtime.progress import Item

log = logging.getLogger(__name__)

_ALL_DAYS = "publish all"
_LONGEST_DETECTION_S = 5.0


class Worker(Scheduler):
    """The scheduler of a live site. It takes what the data has passed, and retries what fails.

    `pause` is called between pieces of work, and may raise a BaseException to end it. `catch_up`
    is called between the days of a publication, which may last longer than the spool.
    """

    def __init__(
        self,
        store: Store,
        front: Callable[[], Front],
        pause: Callable[[], None],
        catch_up: Callable[[], None],
    ) -> None:
        super().__init__(store)
        self._front, self._pause, self._catch_up = front, pause, catch_up
        self._retries = Retries(store.root / "run" / "tries")
        self._detect_until_s = 0.0
        self._open_days: list[dt.date] | None = None

    @property
    def failing_steps(self) -> set[int]:
        return {key for key in STEP.due(self.store) if _name(STEP, key) in self._retries.failing}

    def run(self) -> None:
        super().run()
        self._report()

    def is_complete(self, job: Job[Any], key: Any) -> bool:
        if job is not SUM:
            return self._front().has_left(key, self.store.site.steps.end(key))
        return self._front().has_closed(key) and key not in self._days_awaiting_steps()

    def attempt(self, job: Job[Any], key: Any) -> None:
        # There may be a whole day to search, so it is done a little at a time, between new data.
        if job is not DETECT or time.monotonic() <= self._detect_until_s:
            do = partial(super().attempt, job, key)
            self._try(_name(job, key), do, partial(self._inputs_of, job, key))

    def publish(self) -> None:
        """Publish, unless another process is at it. That one takes up the new days too."""
        if (open_days := SUM.due(self.store)) != self._open_days:
            held_days.review(self.store)
            self._open_days = open_days
        if PUBLISH.due(self.store):
            with suppress(LockedError), mapping(self.store, timeout_s=0):
                self._publish_due()
        self._detect_until_s = time.monotonic() + _LONGEST_DETECTION_S

    def _publish_due(self) -> None:
        """Publish the days together, as they share a baseline. If that fails, each goes alone."""
        due, retries = PUBLISH.due(self.store), self._retries
        sound = [day for day in due if _name(PUBLISH, day) not in retries.failing]
        if len(sound) > 1:
            self._publish_days(_ALL_DAYS, sound)
        for day in due:
            if len(sound) == 1 or _ALL_DAYS in retries.failing or day not in sound:
                self._publish_days(_name(PUBLISH, day), [day])

    def _publish_days(self, work: str, days: list[dt.date]) -> None:
        due = set(PUBLISH.due(self.store))

        def publish() -> None:
            with deferring(self.store, due.difference(days)):
                publish_due_days(self.store, self._keeping_up)

        def suspects() -> list[Product]:
            """The files to check. For many days, that takes longer than trying each alone."""
            return self._inputs_of(PUBLISH, days[0]) if len(days) == 1 else []

        if due.intersection(days):
            self._try(work, publish, suspects)

    def _try(
        self, work: str, do: Callable[[], None], suspects: Callable[[], list[Product]]
    ) -> None:
        if self._retries.is_waiting(work):
            return
        self._pause()
        stage, began = work.split()[0], time.monotonic()
        try:
            with self._retries.trying(work):
                do()
        except Exception as error:
            if disk.refused_a_write(error):
                raise
            metrics.count("work_failures", stage=stage)
            # What a repair leaves in the queue is taken up on the next round.
            if not self._repaired(error, suspects()):
                expected = isinstance(error, GroundtoneError)
                log.error("%s failed: %s", work, error, exc_info=not expected)
                self._retries.failed(work, str(error) if expected else repr(error))
        metrics.count("work_seconds", time.monotonic() - began, stage=stage)

    def _repaired(self, error: Exception, suspects: list[Product]) -> bool:
        if isinstance(error, InputError) and (named := product_at(self.store, error.path)):
            suspects = [named, *suspects]
        try:
            damage = find_damage(self.store, self._pausing(suspects))
        except PermissionError:
            return False
        repair(self.store, damage)
        return bool(damage)

    def _inputs_of(self, job: Job[Any], key: Any) -> list[Product]:
        """The files to check for damage when this work fails."""
        store, dwell_ns = self.store, self.store.site.steps.dwell_ns
        if job is SUM:
            return store.products(Kind.STEPS, key)
        if job is PUBLISH:
            return [p for p in store.products(day=key) if p.kind not in (Kind.RAW, Kind.STEPS)]
        return raw.files_between(store, key - dwell_ns, key + 2 * dwell_ns)

    def _days_awaiting_steps(self) -> set[dt.date]:
        return set(map(day_of, set(STEP.due(self.store)) - self.failing_steps))

    def _report(self) -> None:
        store = self.store
        queued = {job.name: [_name(job, key) for key in job.due(store)] for job in JOBS}
        names = {work for works in queued.values() for work in works}
        sound = [work for work in queued["publish"] if work not in self._retries.failing]
        self._retries.keep_only(names | {_ALL_DAYS} if sound else names)
        for stage, works in queued.items():
            metrics.gauge("work_owed", len(works), stage=stage)
            first = next(filter(self._retries.failing.__contains__, works), None)
            complaint = first and f"{first} failed: {self._retries.failing[first].cause}"
            alarms.state(store, AlarmKind.WORK_FAILED, stage, complaint)

    def _keeping_up(self, days: Sequence[Item], _: str, /) -> Iterator[Item]:
        for day in self._pausing(days):
            self._catch_up()
            yield day

    def _pausing(self, items: Sequence[Item]) -> Iterator[Item]:
        for item in items:
            self._pause()
            yield item


def _name(job: Job[Any], key: int | dt.date) -> str:
    return f"{job.name} {iso(key) if isinstance(key, int) else key}"
