"""The edge process. It never reads the wall clock: the data says what time it is."""

import datetime as dt
import logging
import statistics
import threading
from contextlib import closing

from bus.link import Position, Receiver, bus_address
from bus.messages import Climate, Condition, Message, Samples, StepLog
from edge.daily import publish_due_days
from edge.intake.records import Delivery, WrongRateError
from edge.pipeline import process_step, sum_day
from edge.store import agenda, alarms, logbook
from edge.store.store import Store
from survey.clock import DAY, day_of, midnight, nanoseconds
from survey.formats.mseed import CorruptRecordError
from survey.site import Site

log = logging.getLogger(__name__)

_MOST_HELD_BYTES = 64 * 2**20
_QUIET_FETCHES = 6
_SLICE_RECORDS_A_STREAM = 6


def run_edge(site: Site, stop: threading.Event) -> None:
    with Store(site) as store:
        durable = Position(*store.fact("bus position") or ())
        with closing(Receiver(bus_address(site), durable)) as receiver:
            log.info("listening for %d streams", len(site.streams))
            Edge(store, receiver).run(stop)


class Edge:
    """Holds messages for about a step, makes them durable, and only then acknowledges them."""

    def __init__(self, store: Store, receiver: Receiver) -> None:
        self._store, self._receiver, self._site = store, receiver, store.site
        self._grace_ns = nanoseconds(self._site.settings.bus.grace_s)
        self._delivery = Delivery(self._site)
        self._notes: list[StepLog | Climate | Condition] = []
        self._reached_ns: dict[str, int] = {}
        self._data_time_ns: int = store.fact("data time") or 0
        self.corrupt_records = 0

    def run(self, stop: threading.Event) -> None:
        quiet = 0
        while not stop.is_set():
            messages = self._receiver.fetch()
            quiet = 0 if messages else quiet + 1
            for message in messages:
                self._hold(message)
            if quiet == _QUIET_FETCHES or self._holds_enough():
                self._work(stop, busy_days=self._make_durable())
            elif quiet == _QUIET_FETCHES + 1:
                self._work(stop, busy_days=set())
        self._make_durable()

    def _hold(self, message: Message) -> None:
        if not isinstance(message, Samples):
            self._notes.append(message)
            return
        # A step reads whole slices, so a backlog's long messages are cut to a few records a stream.
        size = _SLICE_RECORDS_A_STREAM * len(self._site.streams)
        for first in range(0, len(message.records), size):
            records = message.records[first : first + size]
            try:
                self._delivery.add(b"".join(records))
            except (CorruptRecordError, WrongRateError):
                self._salvage(message.digitiser, records)

    def _salvage(self, digitiser: str, records: list[bytes]) -> None:
        causes = []
        for record in records:
            try:
                self._delivery.add(record)
            except (CorruptRecordError, WrongRateError) as error:
                causes.append(error)
        self.corrupt_records += len(causes)
        if causes:
            log.warning("%d records from %s refused: %s", len(causes), digitiser, causes[0])

    def _holds_enough(self) -> bool:
        if not self._delivery.reached_ns:
            return False
        step_of = self._site.steps.containing
        new_step = step_of(self._held_time_ns()) != step_of(self._data_time_ns)
        return new_step or self._delivery.size_bytes >= _MOST_HELD_BYTES

    def _held_time_ns(self) -> int:
        """The median, so that one channel with a wild clock cannot close a day."""
        return statistics.median_low(self._delivery.reached_ns.values() or [self._data_time_ns])

    def _make_durable(self) -> set[dt.date]:
        """Returns the days that gained data."""
        store, position = self._store, self._receiver.position
        self._data_time_ns = self._held_time_ns()
        self._reached_ns |= self._delivery.reached_ns
        with store.writing(), store.transaction():
            steps = self._delivery.archive(store, "bus")
            for note in self._notes:
                if isinstance(note, Climate):
                    logbook.add_climate(store, note)
                elif isinstance(note, Condition):
                    alarms.report(store, note)
                else:
                    logbook.add_step_log(store, note)
            store.set_fact("bus position", (position.spool, position.number))
            store.set_fact("data time", self._data_time_ns)
        self._receiver.acknowledge()
        self._delivery, self._notes = Delivery(self._site), []
        return set(map(day_of, steps))

    def _work(self, stop: threading.Event, busy_days: set[dt.date]) -> None:
        """Separate the steps that are complete or out of grace, and close the days that are.

        A day that is still gaining late data waits, so that a backlog makes one revision.
        """
        store, overdue_ns = self._store, self._data_time_ns - self._grace_ns
        complete_ns = min(self._reached_ns.get(stream, 0) for stream in self._site.streams)
        for start_ns in agenda.due_steps(store, 0, self._data_time_ns):
            if stop.is_set():
                return
            if self._site.steps.end(start_ns) <= max(complete_ns, overdue_ns):
                process_step(store, start_ns)
        for day in agenda.due_days(store, agenda.Stage.SUM):
            if midnight(day) + DAY <= overdue_ns and day not in busy_days:
                sum_day(store, day)
        publish_due_days(store)
