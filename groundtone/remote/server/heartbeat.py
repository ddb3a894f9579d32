"""A regular post to an outside service, which raises its own alarm when the posts stop."""

import logging
import threading
import time
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext

from groundtone.remote.server.background import repeating
from groundtone.remote.server.posting import PostError, post
from survey.clock import iso
from survey.runtime import metrics
from survey.site import Site

log = logging.getLogger(__name__)

_RETRY_S = 30.0


def sending_heartbeats(site: Site, faults: Callable[[], list[str]]) -> AbstractContextManager[None]:
    url, every_s = site.settings.remote.heartbeat, site.settings.remote.heartbeat_s
    if not url:
        return nullcontext()

    def beat(_: threading.Event) -> float:
        try:
            post(url, {"site": site.settings.name, "time": iso(time.time_ns()), "faults": faults()})
        except PostError as error:
            log.warning("the heartbeat was not taken: %s", error)
            metrics.count("heartbeat_failures")
            return min(every_s, _RETRY_S)
        return every_s

    return repeating("heartbeat", beat)
