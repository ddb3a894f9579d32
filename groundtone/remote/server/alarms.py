"""The store's alarms, as they are told to people."""

from edge.api import Store, alarms
from groundtone.remote.answers import Alarm
from survey.clock import iso


def open_alarms(store: Store) -> list[Alarm]:
    return list(map(_told, alarms.open_alarms(store)))


def alarms_after(store: Store, alarm_id: int = 0) -> list[Alarm]:
    return list(map(_told, alarms.alarms_after(store, alarm_id)))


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
