"""Keeping the store bounded. Only raw files, step files and log rows are ever dropped."""

import datetime as dt
import logging
from collections.abc import Collection, Iterator, Sequence

from edge.store import alarms, losses, raw, work_queue
from edge.store.kinds import Kind
from edge.store.losses import Reason
from edge.store.store import Product, Store
from survey.clock import DAY, day_of, midnight, nanoseconds
from survey.runtime import metrics

log = logging.getLogger(__name__)

# A transaction this small fits in the little room that a full disk has.
_FILES_AT_ONCE = 100


def note_time(store: Store, before_ns: int, now_ns: int) -> None:
    """Count a day when the data runs from it into the next. A jump of the clock ages nothing."""
    if now_ns // DAY == before_ns // DAY + 1:
        store.db.execute("INSERT OR IGNORE INTO lived_days VALUES (?)", (str(day_of(before_ns)),))


def drop_old(store: Store, today: dt.date, failing: Collection[int] = ()) -> None:
    """Drop what is past its age. Steps that are `failing` do not keep their raw for ever."""
    keep = store.site.settings.retention
    with store.writing():
        if last := _last_expired(store, today, keep.raw_days):
            needed = _needed_raw(store, failing)
            old = store.select("kind = ? AND day <= ?", Kind.RAW, last)
            _drop_raw(store, [file for file in old if file.id not in needed], Reason.AGE)
        if last := _last_expired(store, today, keep.step_days):
            for day in _summed_days(store, last):
                _drop_steps(store, day, Reason.AGE)
            _drop_rows(store, "step_logs", "start_ns", last)
        if last := _last_expired(store, today, keep.log_days):
            _drop_rows(store, "climate", "time_ns", last)
            _drop_rows(store, "alarms", alarms.ENDED_NS, last)


def make_room(
    store: Store, today: dt.date, wanted_bytes: int, failing: Collection[int] = ()
) -> int:
    """Drop raw in the order that it came, then past days' step files. Returns the bytes freed."""
    freed = 0
    with store.writing():
        needed, chosen = _needed_raw(store, failing), []
        for file in sorted(store.products(Kind.RAW), key=lambda file: file.id):
            if freed < wanted_bytes and file.id not in needed:
                chosen.append(file)
                freed += file.bytes
        _drop_raw(store, chosen, Reason.SPACE)
        if freed < wanted_bytes and (last := _last_expired(store, today, 0)):
            for day in _summed_days(store, last):
                if freed < wanted_bytes:
                    freed += _drop_steps(store, day, Reason.SPACE)
    return freed


def _last_expired(store: Store, today: dt.date, keep_days: int) -> dt.date | None:
    query = "SELECT day FROM lived_days WHERE day < ? ORDER BY day DESC LIMIT 1 OFFSET ?"
    row = store.db.execute(query, (str(today), keep_days)).fetchone()
    return dt.date.fromisoformat(row[0]) if row else None


def _needed_raw(store: Store, failing: Collection[int]) -> set[int]:
    """The files that the queued steps will read."""
    steps, memory_ns = store.site.steps, nanoseconds(store.site.settings.tones.period_s)
    queued = [start for start in work_queue.STEP.due(store) if start not in failing]
    spans = [(start - memory_ns, steps.end(start)) for start in queued]
    # The step that comes next is not queued yet, and will look back at the latest records.
    if now_ns := store.fact("data time"):
        spans.append((now_ns - steps.dwell_ns - memory_ns, now_ns + steps.dwell_ns))
    return {file.id for span in raw.merge_spans(spans) for file in raw.files_between(store, *span)}


def _summed_days(store: Store, last: dt.date) -> Iterator[dt.date]:
    queued = {
        *work_queue.SUM.due(store),
        *map(day_of, work_queue.STEP.due(store)),
    }
    return (day for day in store.days(Kind.STEPS) if day <= last and day not in queued)


def _drop_raw(store: Store, files: Sequence[Product], reason: Reason) -> None:
    for batch in _batches(files):
        with store.transaction():
            spans = [span for file in batch for span in raw.spans_of(store, file)]
            sound = [s for s in work_queue.STEP.due(store) if not losses.is_sealed(store, s)]
            losses.record(store, Kind.RAW, reason, spans)
            for file in batch:
                store.remove(file)
            for start_ns in sound:
                if losses.is_sealed(store, start_ns):
                    work_queue.STEP.done(store, start_ns)
    _announce(files, reason)


def _drop_steps(store: Store, day: dt.date, reason: Reason) -> int:
    files = store.products(Kind.STEPS, day)
    for batch in _batches(files):
        with store.transaction():
            losses.seal_day(store, day, reason)
            for file in batch:
                store.remove(file)
    _announce(files, reason)
    return sum(file.bytes for file in files)


def _drop_rows(store: Store, table: str, column: str, last: dt.date) -> None:
    store.db.execute(f"DELETE FROM {table} WHERE {column} < ?", (midnight(last) + DAY,))


def _batches(files: Sequence[Product]) -> Iterator[Sequence[Product]]:
    return (files[n : n + _FILES_AT_ONCE] for n in range(0, len(files), _FILES_AT_ONCE))


def _announce(files: Sequence[Product], reason: Reason) -> None:
    if not files:
        return
    kind, days, size = files[0].kind, [file.day for file in files], sum(f.bytes for f in files)
    metrics.count("dropped_bytes", size, kind=kind, reason=reason.value)
    message = "dropped %d %s files of %s to %s, %d bytes, for %s"
    log.info(message, len(files), kind, min(days), max(days), size, reason)
    for folder in {file.path.parent for file in files}:
        if folder.is_dir() and not any(folder.iterdir()):
            folder.rmdir()
