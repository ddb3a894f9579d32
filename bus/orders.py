"""The operators' standing orders to the controller.

They are a file that the controller reads before each step, not a message. So they survive any
restart, and reach the controller however busy the edge is.
"""

import logging
from collections.abc import Callable
from pathlib import Path

from pydantic import Field, ValidationError

from bus.messages import Frame
from survey.runtime.files import replacing
from survey.runtime.locks import locked
from survey.site import Site

log = logging.getLogger(__name__)

_TIMEOUT_S = 5.0


class Orders(Frame):
    """`fault_clears` counts each source's requests to clear a latched fault: a rise is one."""

    paused: bool = False
    disabled_sources: frozenset[str] = frozenset()
    level_v: float | None = Field(None, gt=0)
    fault_clears: dict[str, int] = Field(default_factory=dict)
    unreadable: bool = Field(False, exclude=True)

    def allow(self, source: str) -> bool:
        return not self.paused and source not in self.disabled_sources


def read_orders(site: Site) -> Orders:
    """Orders that cannot be read might have said stop, so they count as a pause."""
    try:
        return Orders.model_validate_json(_path(site).read_bytes())
    except FileNotFoundError:
        return Orders()
    except (OSError, ValidationError) as error:
        log.debug("%s cannot be read: %s", _path(site), error)
        return Orders(paused=True, unreadable=True)


def change_orders(site: Site, change: Callable[[Orders], Orders]) -> Orders:
    with locked(site.store / "run" / "orders.lock", "the orders are being changed", _TIMEOUT_S):
        orders = change(read_orders(site))
        with replacing(_path(site)) as scratch:
            scratch.write_text(orders.model_dump_json(indent=1), encoding="utf-8")
        return orders


def request_fault_clear(site: Site, source: str) -> Orders:
    def add_one(orders: Orders) -> Orders:
        counts = orders.fault_clears | {source: orders.fault_clears.get(source, 0) + 1}
        return orders.model_copy(update={"fault_clears": counts})

    return change_orders(site, add_one)


def _path(site: Site) -> Path:
    return site.store / "orders.json"
