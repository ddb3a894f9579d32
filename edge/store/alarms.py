"""Alarms. The site raises and clears them; a person acknowledges them."""

import logging
from dataclasses import dataclass

from bus.messages import Condition
from edge.store.alarm_kinds import AlarmKind
from edge.store.store import Store
from survey.errors import GroundtoneError

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Alarm:
    id: int
    code: str
    subject: str
    severity: str
    text: str
    raised_ns: int
    cleared_ns: int | None
    acknowledged_ns: int | None
    acknowledged_by: str | None


def report(store: Store, condition: Condition) -> None:
    """Raise or clear the alarm for a code and subject. Saying the same twice changes nothing."""
    # Reading first keeps the usual case, no change, from waiting for another process's write.
    if condition.active == is_active(store, condition.code, condition.subject):
        return
    if condition.active:
        statement = """INSERT INTO alarms (code, subject, severity, text, raised_ns)
                       SELECT :code, :subject, :severity, :text, :time_ns WHERE NOT EXISTS (
                           SELECT 1 FROM alarms
                           WHERE code = :code AND subject = :subject AND cleared_ns IS NULL)"""
    else:
        statement = """UPDATE alarms SET cleared_ns = :time_ns
                       WHERE code = :code AND subject = :subject AND cleared_ns IS NULL"""
    if store.db.execute(statement, condition.model_dump()).rowcount:
        change = f"raised: {condition.text}" if condition.active else "cleared"
        fields = {"alarm": condition.code, "subject": condition.subject, "active": condition.active}
        log.warning("alarm %s of %s %s", condition.code, condition.subject, change, extra=fields)


def state(
    store: Store, kind: AlarmKind, subject: str, complaint: str | None, time_ns: int | None = None
) -> None:
    """Raise an alarm, or clear it if there is no complaint. It is dated by the data by default."""
    report(store, _condition(store, kind, subject, complaint, time_ns, kind.critical))


def incident(
    store: Store,
    kind: AlarmKind,
    subject: str,
    text: str,
    time_ns: int | None = None,
    critical: bool = False,
) -> None:
    """Raise an alarm that is over at once. It stays open until somebody acknowledges it."""
    for complaint in (text, None):
        report(
            store, _condition(store, kind, subject, complaint, time_ns, critical or kind.critical)
        )


def is_active(store: Store, code: str, subject: str) -> bool:
    query = "SELECT 1 FROM alarms WHERE code = ? AND subject = ? AND cleared_ns IS NULL"
    return store.db.execute(query, (code, subject)).fetchone() is not None


def count_active(store: Store) -> dict[str, int]:
    """How many alarms are active, by severity."""
    query = "SELECT severity, count(*) FROM alarms WHERE cleared_ns IS NULL GROUP BY severity"
    return {"warning": 0, "critical": 0} | dict(store.db.execute(query))


def acknowledge(store: Store, alarm_id: int, who: str, time_ns: int) -> None:
    """Record who has seen an alarm. The first acknowledgement stands."""
    statement = """UPDATE alarms SET acknowledged_ns = coalesce(acknowledged_ns, ?),
                   acknowledged_by = coalesce(acknowledged_by, ?) WHERE id = ?"""
    if (
        not 0 < alarm_id < 2**63
        or not store.db.execute(statement, (time_ns, who, alarm_id)).rowcount
    ):
        raise GroundtoneError(f"there is no alarm {alarm_id}")


def open_alarms(store: Store) -> list[Alarm]:
    """The alarms that are active, or that nobody has acknowledged. Newest first."""
    query = (
        "SELECT * FROM alarms WHERE cleared_ns IS NULL OR acknowledged_ns IS NULL ORDER BY id DESC"
    )
    return [Alarm(*row) for row in store.db.execute(query)]


def alarms_after(store: Store, alarm_id: int = 0) -> list[Alarm]:
    """Every alarm with a higher id, oldest first."""
    query = "SELECT * FROM alarms WHERE id > ? ORDER BY id"
    return [Alarm(*row) for row in store.db.execute(query, (alarm_id,))]


def newest_alarm_id(store: Store) -> int:
    """The last id that was given out, even if that alarm has since aged out of the store."""
    row = store.db.execute("SELECT seq FROM sqlite_sequence WHERE name = 'alarms'").fetchone()
    return int(row[0]) if row else 0


def _condition(
    store: Store,
    kind: AlarmKind,
    subject: str,
    complaint: str | None,
    time_ns: int | None,
    critical: bool,
) -> Condition:
    return Condition(
        time_ns=(store.fact("data time") or 0) if time_ns is None else time_ns,
        code=kind.value,
        subject=subject,
        active=bool(complaint),
        severity="critical" if critical else "warning",
        text=complaint or "",
    )
