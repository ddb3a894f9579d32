"""What an operator can tell the site to do. Each command returns an account of what it did."""

import datetime as dt
import sqlite3
import time
from abc import abstractmethod
from typing import ClassVar

from pydantic import BaseModel, ConfigDict, Field

from bus.orders import Orders, change_orders
from edge.api import (
    Store,
    Verdict,
    alarms,
    disk,
    judge,
    replacements,
    request_reprocess,
    set_baseline,
)
from groundtone.wording import count
from survey.errors import GroundtoneError
from survey.limits import ceiling_v
from survey.site import Site


class Command(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    # A command that makes the site safer runs even when it cannot be journalled.
    silences: ClassVar[bool] = False
    expires_ns: int = Field(exclude=True)

    @abstractmethod
    def run(self, site: Site, user: str) -> str: ...


class Order(Command):
    """For the controller. It needs nothing of the store, so the edge cannot delay it."""

    def run(self, site: Site, user: str) -> str:
        self.check(site)
        try:
            orders = change_orders(site, self.change)
        except OSError as error:
            if not (self.silences and disk.refused_a_write(error)):
                raise
            # A full disk must not keep the sources playing.
            disk.release_reserve(site)
            orders = change_orders(site, self.change)
        return self.account(site, orders)

    def check(self, site: Site) -> None:
        pass

    @abstractmethod
    def change(self, orders: Orders) -> Orders: ...

    @abstractmethod
    def account(self, site: Site, orders: Orders) -> str: ...


class Pause(Order):
    silences = True

    def change(self, orders: Orders) -> Orders:
        return orders.model_copy(update={"paused": True})

    def account(self, site: Site, orders: Orders) -> str:
        step_s = site.settings.tones.dwell_s
        return (
            f"Paused. The sources fall silent within one step of {step_s:g} s; recording goes on."
        )


class Resume(Order):
    def change(self, orders: Orders) -> Orders:
        return orders.model_copy(update={"paused": False})

    def account(self, site: Site, orders: Orders) -> str:
        off = ", ".join(sorted(orders.disabled_sources))
        return "Resumed, from the next step." + (f" Still disabled: {off}." if off else "")


class SourceOrder(Order):
    source: str

    def check(self, site: Site) -> None:
        if self.source not in (ids := site.sources.ids):
            known = f"they run from {ids[0]} to {ids[-1]}" if ids else "this site has none"
            raise GroundtoneError(f"there is no source {self.source!r}; {known}")


class Disable(SourceOrder):
    silences = True

    def change(self, orders: Orders) -> Orders:
        disabled = orders.disabled_sources | {self.source}
        return orders.model_copy(update={"disabled_sources": disabled})

    def account(self, site: Site, orders: Orders) -> str:
        return f"Source {self.source} is disabled, from the next step."


class Enable(SourceOrder):
    def change(self, orders: Orders) -> Orders:
        disabled = orders.disabled_sources - {self.source}
        return orders.model_copy(update={"disabled_sources": disabled})

    def account(self, site: Site, orders: Orders) -> str:
        when = "but the site is paused" if orders.paused else "from the next step"
        return f"Source {self.source} is enabled, {when}."


class ClearFault(SourceOrder):
    def change(self, orders: Orders) -> Orders:
        clears = {self.source: orders.fault_clears.get(self.source, 0) + 1}
        return orders.model_copy(update={"fault_clears": orders.fault_clears | clears})

    def account(self, site: Site, orders: Orders) -> str:
        return f"Source {self.source} is tried again. If its fault remains, it latches again."


class SetLevel(Order):
    volts: float | None

    def check(self, site: Site) -> None:
        most = site.settings.drive.max_v
        if self.volts is not None and not 0 < self.volts <= most:
            raise GroundtoneError(
                f"{self.volts:g} V is outside the site's limits: above 0, and at most {most:g} V"
            )

    def change(self, orders: Orders) -> Orders:
        return orders.model_copy(update={"level_v": self.volts})

    def account(self, site: Site, orders: Orders) -> str:
        drive, top_hz = site.settings.drive, site.settings.tones.band_hz[1]
        level_v, least_v = self.volts or drive.level_v, ceiling_v(drive, top_hz)
        held = f" The limits hold it to {least_v:.0f} V at {top_hz:g} Hz." * (least_v < level_v)
        return f"The drive level is {level_v:g} V, from the next step.{held}"


class StoreCommand(Command):
    """Waits its turn to write to the store, but not past its expiry."""

    def run(self, site: Site, user: str) -> str:
        with Store(site) as store:
            store.set_timeout((self.expires_ns - time.time_ns()) / 1e9)
            try:
                return self.write(store, user)
            except sqlite3.OperationalError as error:
                if error.sqlite_errorcode != sqlite3.SQLITE_BUSY:
                    raise
        raise GroundtoneError("the store stayed busy, so nothing was changed; try again")

    @abstractmethod
    def write(self, store: Store, user: str) -> str: ...


class Acknowledge(StoreCommand):
    alarm: int = Field(ge=0, lt=2**63)

    def write(self, store: Store, user: str) -> str:
        alarms.acknowledge(store, self.alarm, user, time.time_ns())
        return f"Alarm {self.alarm} is acknowledged."


class Accept(StoreCommand):
    verdict: ClassVar[Verdict] = "accepted"
    event: int

    def write(self, store: Store, user: str) -> str:
        judge(store, self.event, self.verdict, user, time.time_ns())
        return f"Event {self.event} is {self.verdict}."


class Reject(Accept):
    verdict = "rejected"


class SetBaseline(StoreCommand):
    first: dt.date

    def write(self, store: Store, user: str) -> str:
        return f"The baseline starts on {self.first}. {_owed(set_baseline(store, self.first))}"


class Reprocess(StoreCommand):
    first: dt.date | None = None
    last: dt.date | None = None

    def write(self, store: Store, user: str) -> str:
        return _owed(request_reprocess(store, self.first, self.last))


class Replaced(StoreCommand):
    day: dt.date
    sources: list[str] = []
    receivers: list[str] = []
    undo: bool = False

    def write(self, store: Store, user: str) -> str:
        owed = replacements.record(store, self.day, self.sources, self.receivers, self.undo)
        done = "That is taken out of the record." if self.undo else "That is recorded."
        return f"{done} {_owed(owed)}" if owed else done


def _owed(days: list[dt.date]) -> str:
    return f"The edge will make the maps of {count(len(days), 'day')} again, from {days[0]}."


COMMANDS: dict[str, type[Command]] = {
    "pause": Pause,
    "resume": Resume,
    "enable": Enable,
    "disable": Disable,
    "set-level": SetLevel,
    "clear-fault": ClearFault,
    "acknowledge": Acknowledge,
    "accept": Accept,
    "reject": Reject,
    "set-baseline": SetBaseline,
    "reprocess": Reprocess,
    "replaced": Replaced,
}
