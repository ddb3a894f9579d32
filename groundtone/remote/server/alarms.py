"""The store's alarms, as they are told to people."""

from edge.store import alarms
from edge.store.store import Store
from groundtone.remote.answers import Alarm
from survey.clock import iso


def open_alarms(store: Store) -> list[Alarm]:
    return list(map(_told, alarms.open_alarms(store)))


def alarms_after(store: Store, alarm_id: int = 0) -> list[Alarm]:
    return list(map(_told, alarms.alarms_after(store, alarm_id)))


def newest_alarm_id(store: Store) -> int:
    """The last that was given out, even if that alarm has since aged out of the store."""
    row = store.db.execute("SELECT seq FROM sqlite_sequence WHERE name = 'alarms'").fetchone()
    return int(row[0]) if row else 0


def _told(alarm: alarms.Alarm) -> Alarm:
    return Alarm(
        id=alarm.id,
        code=alarm.code,
        subject=alarm.subject,
        severity=alarm.severity,
        text=alarm.text,
        raised=iso(alarm.raised_ns),
        cleared=None if alarm.cleared_ns is None else iso(alarm.cleared_ns),
        acknowledged=None if alarm.acknowledged_ns is None else iso(alarm.acknowledged_ns),
        acknowledged_by=alarm.acknowledged_by,
    )
