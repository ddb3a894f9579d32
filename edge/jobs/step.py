"""Separating one step. Its tones go on to the day's sum, and its passive part to the detector."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

from edge.jobs.detect import detect, detects_at, plan_detection, record_events
from edge.jobs.separation.log_check import check_against_log
from edge.jobs.separation.read import fit_step, read_step
from edge.store import work_queue
from edge.store.steps import save_measurements
from edge.store.store import Store
from survey.clock import day_of, iso

log = logging.getLogger(__name__)


def process_step(store: Store, start_ns: int) -> None:
    site, detects = store.site, detects_at(store.site, start_ns)
    plan = window = run = None
    with store.writing():
        if detects:
            with _deferring_detection(start_ns):
                wanted = plan_detection(store, start_ns)
                window, plan = read_step(store, start_ns, wanted.lead), wanted
        fit = fit_step(site, window or read_step(store, start_ns, 0), plan.lead if plan else 0)
        if plan:
            with _deferring_detection(start_ns):
                run = detect(store, plan, fit)
        with store.transaction():
            check_against_log(store, start_ns, fit.measurements)
            if save_measurements(store, start_ns, fit.measurements):
                work_queue.SUM.enqueue(store, [day_of(start_ns)])
            if plan and run:
                record_events(store, run)
                # The steps that read back into this one answer for its end, even if they are empty.
                end_ns = site.steps.end(start_ns)
                following = site.steps.overlapping(end_ns, end_ns + plan.lead_ns)
                work_queue.DETECT.enqueue(store, following)
            elif detects:
                work_queue.DETECT.enqueue(store, [start_ns])
            work_queue.STEP.done(store, start_ns)


@contextmanager
def _deferring_detection(start_ns: int) -> Iterator[None]:
    """Keep a fault of the detector from costing the day its tones. It shows in the later search."""
    try:
        yield
    except Exception as error:
        log.info("listening to the step of %s is put off: %r", iso(start_ns), error)
