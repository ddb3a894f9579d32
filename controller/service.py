"""The controller process: a recorder for each digitiser, the bus, and the sequencer."""

import logging
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

from bus.link import Sender, bus_address
from bus.spool import Spool
from controller.rack import Rack
from controller.recorder import Recorder
from controller.sequencer import Sequencer
from survey.clock import Clock
from survey.site import Site

log = logging.getLogger(__name__)

_FIRST_CONNECTION_S = 30.0

Job = Callable[[threading.Event], None]


def run_controller(site: Site, clock: Clock, stop: threading.Event) -> None:
    """Run until stopped. If any part fails, the others stop and the failure is raised."""
    digitisers = range(len(site.instruments.digitisers))
    with closing(Spool(site.store / "spool.sqlite", site.settings.bus.spool_bytes)) as spool:
        recorders = [Recorder(site, index, spool) for index in digitisers]

        def sequence(stop: threading.Event) -> None:
            # Tones played before anything listens would be wasted.
            for recorder in recorders:
                recorder.tried.wait(_FIRST_CONNECTION_S)
            with closing(Rack(site)) as rack:
                Sequencer(site, rack, spool, clock, stop).run()

        jobs: list[Job] = [
            Sender(spool, bus_address(site)).serve,
            *(recorder.run for recorder in recorders),
        ]
        log.info("driving %d sources, recording %d streams", len(site.wiring), len(site.streams))
        _run_together([*jobs, sequence] if site.wiring else jobs, stop)


def _run_together(jobs: list[Job], stop: threading.Event) -> None:
    with ThreadPoolExecutor(len(jobs), "controller") as pool:
        futures = [pool.submit(job, stop) for job in jobs]
        for future in futures:
            future.add_done_callback(lambda _: stop.set())
    for future in futures:
        future.result()
