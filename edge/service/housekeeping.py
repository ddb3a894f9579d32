"""Keeping room on the disk, and saying when there is none."""

import datetime as dt
import time
from collections.abc import Collection

from edge.store import alarms, disk, retention
from edge.store.alarm_kinds import AlarmKind
from edge.store.snapshot import release_dead_snapshot
from edge.store.store import Store
from survey.clock import day_of
from survey.runtime import heap, metrics

_AGEING_S, _TRIMMING_S = 600.0, 30.0
# Dropping a little more than is needed keeps it from happening on every step.
_HEADROOM = 1.1
_RECOVERED = 2.0


class Housekeeping:
    def __init__(self, store: Store) -> None:
        self._store = store
        self._aged_on: dt.date | None = None
        self._aged_at_s = self._trimmed_at_s = 0.0

    def tidy(self, failing_steps: Collection[int] = ()) -> None:
        store, today = self._store, day_of(self._store.fact("data time") or 0)
        if today != self._aged_on or time.monotonic() - self._aged_at_s > _AGEING_S:
            release_dead_snapshot(store.root)
            retention.drop_old(store, today, failing_steps)
            self._aged_on, self._aged_at_s = today, time.monotonic()
        if time.monotonic() - self._trimmed_at_s > _TRIMMING_S:
            heap.return_free_pages()
            self._trimmed_at_s = time.monotonic()
        store.changelog.keep()
        alarms.state(store, AlarmKind.STORE_DAMAGED, "changelog", store.changelog.trouble)
        room = disk.room_on(store.site)
        metrics.gauge("disk_free_bytes", room.free_bytes)
        if room.free_bytes < room.floor_bytes:
            wanted = round(_HEADROOM * room.floor_bytes) - room.free_bytes
            retention.make_room(store, today, wanted, failing_steps)
            text = (
                f"less than {room.floor_bytes / 1e9:.3g} GB is free, "
                "so the oldest raw and step files are dropped early"
            )
            alarms.state(store, AlarmKind.DISK_LOW, "store", text)
        elif room.free_bytes >= _RECOVERED * room.floor_bytes:
            alarms.state(store, AlarmKind.DISK_LOW, "store", None)

    def recover(self, refusal: str) -> None:
        """Raise the alarm and make room, after the disk has refused a write."""
        text = f"the disk refused a write, so records wait in the spool: {refusal}"
        alarms.state(self._store, AlarmKind.DISK_FULL, "store", text)
        self.tidy()

    def note_success(self) -> None:
        """Restore the reserve and clear the alarm, after a round in which all was written."""
        site = self._store.site
        if disk.hold_reserve(site):
            room = disk.room_on(site)
            if room.free_bytes >= room.floor_bytes / 2:
                alarms.state(self._store, AlarmKind.DISK_FULL, "store", None)
