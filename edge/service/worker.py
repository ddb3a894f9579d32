"""Working off the agenda beside live data, so that no one step, day or file can block the rest."""

import datetime as dt
import logging
import time
from collections.abc import Callable, Iterator, Sequence
from functools import partial

from edge.jobs.publish import publish_due_days
from edge.jobs.repair import repair
from edge.jobs.scheduler import listen_again, process_step, sum_day
from edge.service.retries import Setbacks
from edge.service.timeline import Front
from edge.store import alarms, backlog, disk, raw, work_queue
from edge.store.losses import STEPS
from edge.store.store import Product, Store
from edge.store.verify import find_damage, product_at
from edge.store.work_queue import Stage
from survey.clock import day_of, iso
from survey.errors import GroundtoneError, InputError
from survey.runtime import metrics
from survey.runtime.progress import Item

log = logging.getLogger(__name__)

_ALL_DAYS = "publish all"
_LONGEST_LISTENING_S = 5.0


class Worker:
    """`pause` is called between pieces of work, and may raise a BaseException to end it.

    `catch_up` is called between the days of a publication, which may last longer than the spool.
    """

    def __init__(
        self, store: Store, pause: Callable[[], None], catch_up: Callable[[], None]
    ) -> None:
        self._store, self._pause, self._catch_up = store, pause, catch_up
        self._setbacks = Setbacks(store.root / "run" / "tries")

    @property
    def failing_steps(self) -> set[int]:
        return {s for s in work_queue.due_steps(self._store) if _step(s) in self._setbacks.failing}

    def work(self, front: Front) -> None:
        store = self._store
        self.separate(front)
        for day in work_queue.due_days(store, Stage.SUM):
            if front.has_closed(day) and day not in self._days_awaiting_steps():
                suspects = partial(store.products, STEPS, day)
                self._try(f"sum {day}", partial(sum_day, store, day), suspects)
        self._publish()
        self._listen_again(front)
        self._report()

    def separate(self, front: Front) -> None:
        store = self._store
        for start_ns in work_queue.due_steps(store):
            if front.has_left(start_ns, store.site.steps.end(start_ns)):
                separate = partial(process_step, store, start_ns)
                self._try(_step(start_ns), separate, partial(self._raw_around, start_ns))

    def _listen_again(self, front: Front) -> None:
        """There may be a whole day of it, so it is done a little at a time, between new data."""
        store, until_s = self._store, time.monotonic() + _LONGEST_LISTENING_S
        for start_ns in backlog.due(store):
            if front.has_left(start_ns, store.site.steps.end(start_ns)):
                listen = partial(listen_again, store, start_ns)
                self._try(_listening(start_ns), listen, partial(self._raw_around, start_ns))
            if time.monotonic() > until_s:
                return

    def _publish(self) -> None:
        """Days go together, as they share a baseline. If that fails, each goes alone."""
        due, setbacks = work_queue.due_days(self._store, Stage.PUBLISH), self._setbacks
        sound = [day for day in due if f"publish {day}" not in setbacks.failing]
        if len(sound) > 1:
            self._publish_days(_ALL_DAYS, sound)
        for day in due:
            if len(sound) == 1 or _ALL_DAYS in setbacks.failing or day not in sound:
                self._publish_days(f"publish {day}", [day])

    def _publish_days(self, work: str, days: list[dt.date]) -> None:
        store = self._store
        due = set(work_queue.due_days(store, Stage.PUBLISH))

        def publish() -> None:
            with work_queue.putting_off(store, due.difference(days)):
                publish_due_days(store, self._keeping_up)

        def suspects() -> list[Product]:
            """For many days, checking every file would take longer than trying each alone."""
            condition = "day = ? AND kind NOT IN (?, ?)"
            return store.select(condition, days[0], raw.KIND, STEPS) if len(days) == 1 else []

        if due.intersection(days):
            self._try(work, publish, suspects)

    def _try(
        self, work: str, do: Callable[[], None], suspects: Callable[[], list[Product]]
    ) -> None:
        if self._setbacks.is_waiting(work):
            return
        self._pause()
        stage, began = work.split()[0], time.monotonic()
        try:
            with self._setbacks.trying(work):
                do()
        except Exception as error:
            if disk.refused_a_write(error):
                raise
            metrics.count("work_failures", stage=stage)
            # What a repair leaves on the agenda is taken up on the next round.
            if not self._repaired(error, suspects()):
                expected = isinstance(error, GroundtoneError)
                log.error("%s failed: %s", work, error, exc_info=not expected)
                self._setbacks.failed(work, str(error) if expected else repr(error))
        metrics.count("work_seconds", time.monotonic() - began, stage=stage)

    def _repaired(self, error: Exception, suspects: list[Product]) -> bool:
        if isinstance(error, InputError) and (named := product_at(self._store, error.path)):
            suspects = [named, *suspects]
        try:
            damage = find_damage(self._store, self._pausing(suspects))
        except PermissionError:
            return False
        repair(self._store, damage)
        return bool(damage)

    def _raw_around(self, start_ns: int) -> list[Product]:
        dwell_ns = self._store.site.steps.dwell_ns
        return raw.files_between(self._store, start_ns - dwell_ns, start_ns + 2 * dwell_ns)

    def _days_awaiting_steps(self) -> set[dt.date]:
        return set(map(day_of, set(work_queue.due_steps(self._store)) - self.failing_steps))

    def _report(self) -> None:
        store = self._store
        owed = {
            "step": [_step(start_ns) for start_ns in work_queue.due_steps(store)],
            "listen": [_listening(start_ns) for start_ns in backlog.due(store)],
            **{s.value: [f"{s} {day}" for day in work_queue.due_days(store, s)] for s in Stage},
        }
        names = {work for works in owed.values() for work in works}
        sound = [work for work in owed["publish"] if work not in self._setbacks.failing]
        self._setbacks.keep_only(names | {_ALL_DAYS} if sound else names)
        for stage, works in owed.items():
            metrics.gauge("work_owed", len(works), stage=stage)
            first = next(filter(self._setbacks.failing.__contains__, works), None)
            complaint = first and f"{first} failed: {self._setbacks.failing[first].cause}"
            alarms.state(store, "work_failed", stage, complaint, "critical")

    def _keeping_up(self, days: Sequence[Item], _: str, /) -> Iterator[Item]:
        for day in self._pausing(days):
            self._catch_up()
            yield day

    def _pausing(self, items: Sequence[Item]) -> Iterator[Item]:
        for item in items:
            self._pause()
            yield item


def _step(start_ns: int) -> str:
    return f"step {iso(start_ns)}"


def _listening(start_ns: int) -> str:
    return f"listen {iso(start_ns)}"
