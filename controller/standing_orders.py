"""The orders that the controller obeys: the file's, and any stop that is not yet in it."""

import logging
import threading

from bus.control import Request, Stop
from bus.orders import Orders, changing_orders, read_orders, write_stop
from survey.runtime.locks import LockedError
from survey.site import Site

log = logging.getLogger(__name__)


class StandingOrders:
    """Any thread may use it. Taking a request touches no disk."""

    def __init__(self, site: Site) -> None:
        self._site, self._turn = site, threading.Lock()
        self.unwritten = Stop()

    def pause_unless_writable(self) -> None:
        """Pause at start-up if the disk takes no orders: a stop may have died with a process."""
        try:
            with changing_orders(self._site.folder):
                write_stop(self._site.folder, Stop())
        except (OSError, LockedError) as error:
            log.error("the orders cannot be written, so the sources are paused: %s", error)
            self.take(Request(stop=Stop(paused=True)))

    def take(self, request: Request) -> None:
        with self._turn:
            self.unwritten = (self.unwritten - request.written) | request.stop

    def current(self) -> Orders:
        if self.unwritten:
            self._try_to_write()
        # In this order, a stop that is being written is in one or the other.
        unwritten = self.unwritten
        return read_orders(self._site).stopped(unwritten)

    def _try_to_write(self) -> None:
        try:
            with changing_orders(self._site.folder, timeout_s=0):
                if write_stop(self._site.folder, stop := self.unwritten):
                    self.take(Request(written=stop))
        except (OSError, LockedError) as error:
            log.debug("a stop cannot be written yet: %s", error)
