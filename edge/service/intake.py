"""Messages from the bus: checked, held for about a step, made durable, and then acknowledged."""

import logging
import sqlite3
import time

from bus.link import Position, Receiver, bus_address
from bus.messages import Climate, Condition, Message, Samples, States, StepLog
from edge.jobs.ingest.records import LATEST_NS, Delivery, WrongRateError
from edge.service.timeline import Front, Timeline
from edge.store import alarms, logbook, retention
from edge.store.alarm_kinds import AlarmKind
from edge.store.store import Store
from survey.clock import SECOND
from survey.formats.mseed import CorruptRecordError
from survey.runtime import metrics

log = logging.getLogger(__name__)

LEAST_TIMEOUT_S = 30.0
_MOST_HELD_BYTES = 64 * 2**20
_MOST_HELD_S = 90.0
_QUIET_S = 1.5
_SLICE_RECORDS_A_STREAM = 6
_STEP_SAMPLES_A_SLICE_RECORD = 2000
_CLEAN_NS = 3600 * SECOND

Note = StepLog | Climate | Condition | States


class Intake:
    """Takes the bus into the store. `front` is the time that the durable data has reached.

    Silence is measured in time spent listening, so that a long computation does not look like it.
    """

    def __init__(self, store: Store) -> None:
        self._store, self._site = store, store.site
        self._timeout_s = max(self._site.settings.bus.grace_s, LEAST_TIMEOUT_S)
        alarms.clear_orphans(store)
        self._position = Position(*store.fact("bus position") or ())
        self._receiver = Receiver(bus_address(self._site), self._position)
        self._timeline = Timeline(self._site, store.fact("timeline") or {})
        self.front = self._timeline.front()
        self._delivery = Delivery(self._site)
        self._notes: list[Note] = []
        self._noted_ns: int | None = None
        self._corruption: str | None = None
        self._corrupt_at_ns = self.front.now_ns
        self._listened_s = self._sampled_s = self._complete_s = self._durable_s = 0.0
        metrics.count("corrupt_records", 0)
        metrics.count("malformed_messages", 0)

    @property
    def is_empty(self) -> bool:
        return self._receiver.position == self._position and not self._corruption

    @property
    def has_kept_up(self) -> bool:
        """Whether it has listened, and could store all that it heard."""
        return self._listened_s > 0 and self.is_empty

    def close(self) -> None:
        self._receiver.close()

    def take(self) -> bool:
        """Fetch once. Returns whether what was held has been made durable."""
        malformed, began = self._receiver.malformed, time.monotonic()
        messages = self._receiver.fetch()
        self._listened_s += time.monotonic() - began
        if malformed := self._receiver.malformed - malformed:
            self._count_malformed(malformed, "a message on the bus was malformed")
        for message in messages:
            self._hold(message)
        if not self._holds_enough():
            return False
        self.make_durable()
        return True

    def make_durable(self) -> None:
        store, position, front = self._store, self._receiver.position, self._held_front()
        with store.writing(), store.transaction():
            self._delivery.archive(store, "bus")
            for note in self._notes:
                self._keep(note)
            retention.note_time(store, self.front.now_ns, front.now_ns)
            store.set_fact("bus position", (position.spool, position.number))
            store.set_fact("timeline", self._timeline.places)
            store.set_fact("data time", front.now_ns)
            if self._corruption:
                alarms.state(store, AlarmKind.CORRUPT_DATA, "bus", self._corruption)
                self._corruption, self._corrupt_at_ns = None, front.now_ns
        self._receiver.acknowledge()
        self._position, self.front, self._notes = position, front, []
        self._delivery, self._durable_s = Delivery(self._site), self._listened_s

    def raise_alarms(self) -> None:
        store, streams, present = self._store, len(self._site.streams), len(self.front.present_ns)
        if self._silent:
            text = f"no samples have reached the edge for {self._timeout_s:g} s"
            alarms.state(store, AlarmKind.NO_DATA, "bus", text)
            self._complete_s = self._listened_s
        elif self._sampled_s:
            alarms.state(store, AlarmKind.NO_DATA, "bus", None)
        if present == streams:
            alarms.state(store, AlarmKind.STREAMS_MISSING, "bus", None)
            self._complete_s = self._listened_s
        elif self._sampled_s - self._complete_s > self._timeout_s:
            absent = self._timeline.absent()
            text = f"{len(absent)} of {streams} streams are silent or keep another time"
            alarms.state(
                store, AlarmKind.STREAMS_MISSING, "bus", f"{text}: {', '.join(absent[:5])}"
            )
        if abs(self.front.now_ns - self._corrupt_at_ns) > _CLEAN_NS:
            alarms.state(store, AlarmKind.CORRUPT_DATA, "bus", None)
        metrics.gauge("data_time_seconds", self.front.now_ns / SECOND)
        metrics.gauge("streams_present", 0 if self._silent else present)

    @property
    def _silent(self) -> bool:
        return self._listened_s - self._sampled_s > self._timeout_s

    def _held_front(self) -> Front:
        """The time of the held data, or of the controller's reports if no digitiser lives."""
        if self._silent and self._noted_ns is not None:
            return Front([self._noted_ns], self.front.grace_ns)
        return self._timeline.front()

    def _holds_enough(self) -> bool:
        if self.is_empty:
            return self._silent and self._held_front() != self.front

        def slowest_step(front: Front) -> int:
            return self._site.steps.containing(min(front.present_ns, default=0))

        return (
            slowest_step(self._held_front()) != slowest_step(self.front)
            or any(isinstance(note, Condition) for note in self._notes)
            or self._delivery.size_bytes >= _MOST_HELD_BYTES
            or self._listened_s - self._durable_s > _MOST_HELD_S
            or self._listened_s - max(self._sampled_s, self._durable_s) > _QUIET_S
        )

    def _hold(self, message: Message) -> None:
        if not isinstance(message, Samples):
            self._notes.append(message)
            if isinstance(message, StepLog | Climate):
                time_ns = message.start_ns if isinstance(message, StepLog) else message.time_ns
                if 0 <= time_ns < LATEST_NS:
                    self._noted_ns = time_ns
            return
        metrics.count("records", len(message.records))
        # A step reads whole slices, so a backlog's long messages are cut to a few records a stream.
        tones = self._site.settings.tones
        step_samples = round(tones.dwell_s * tones.sample_rate_hz)
        each = max(_SLICE_RECORDS_A_STREAM, step_samples // _STEP_SAMPLES_A_SLICE_RECORD)
        size = each * len(self._site.streams) or 1
        for first in range(0, len(message.records), size):
            records = message.records[first : first + size]
            if self._refusal(b"".join(records)):
                self._salvage(message.digitiser, records)

    def _salvage(self, digitiser: str, records: list[bytes]) -> None:
        if causes := list(filter(None, map(self._refusal, records))):
            self._corruption = f"records from {digitiser} were refused: {causes[0]}"
            metrics.count("corrupt_records", len(causes))
            log.warning("%d %s", len(causes), self._corruption)

    def _refusal(self, records: bytes) -> str | None:
        """Take the records, or say why not."""
        try:
            runs = self._delivery.add(records)
        except (CorruptRecordError, WrongRateError) as error:
            return str(error) or "not miniSEED"
        if runs:
            self._timeline.hear(runs)
            self._sampled_s = self._listened_s
        return None

    def _keep(self, note: Note) -> None:
        try:
            if isinstance(note, Climate):
                logbook.add_climate(self._store, note)
            elif isinstance(note, Condition):
                alarms.report(self._store, note)
            elif isinstance(note, States):
                alarms.adopt(self._store, note)
            else:
                logbook.add_step_log(self._store, note)
        except (sqlite3.IntegrityError, OverflowError) as error:
            log.warning("a %s message holds an impossible value: %s", note.kind, error)
            self._count_malformed(1, f"a {note.kind} message held an impossible value")

    def _count_malformed(self, number: int, text: str) -> None:
        metrics.count("malformed_messages", number)
        self._corruption = text
