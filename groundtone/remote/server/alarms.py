"""The store's alarms, in the form of the answers."""

from dataclasses import asdict
from typing import cast

from edge.api import Store, alarms
from groundtone.remote.answers import Alarm
from groundtone.wording import count
from survey.clock import iso


def open_alarms(store: Store) -> list[Alarm]:
    return list(map(as_answer, alarms.open_alarms(store)))


def alarms_for_status(store: Store) -> list[Alarm]:
    return open_alarms(store)


def alarm_concerns(store: Store) -> tuple[list[str], list[str]]:
    """What is critical, and what deserves a look."""
    unsettled = open_alarms(store)
    active = [alarm["severity"] for alarm in unsettled if not alarm["cleared"]]
    critical, warnings, past = (
        active.count("critical"),
        active.count("warning"),
        len(unsettled) - len(active),
    )
    return (
        [count(critical, "critical alarm")] * bool(critical),
        [count(warnings, "warning")] * bool(warnings)
        + [f"{count(past, 'past alarm')} to acknowledge"] * bool(past),
    )


def alarms_after(store: Store, alarm_id: int = 0) -> list[Alarm]:
    return list(map(as_answer, alarms.alarms_after(store, alarm_id)))


def as_answer(alarm: alarms.Alarm) -> Alarm:
    """The same fields, with each time as ISO 8601 text under its name less `_ns`."""
    fields = {
        name.removesuffix("_ns"): iso(held) if name.endswith("_ns") and held is not None else held
        for name, held in asdict(alarm).items()
    }
    return cast(Alarm, fields)
