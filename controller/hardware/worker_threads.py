"""Isolating instruments from one another: a worker thread a connection, and retry back-off."""

import logging
from collections.abc import Callable, Mapping
from concurrent.futures import Future, ThreadPoolExecutor, wait
from typing import Any, TypeVar

from drivers.interfaces import InstrumentError
from survey.runtime import metrics

log = logging.getLogger(__name__)

Result = TypeVar("Result")

_MOST_POLLS_SKIPPED = 15


class WorkerThread:
    """Runs one connection's jobs in order. The caller may stop waiting, and the job runs on."""

    def __init__(self, name: str) -> None:
        self._thread = ThreadPoolExecutor(1, name)
        self._latest: Future[Any] | None = None

    @property
    def busy(self) -> bool:
        return self._latest is not None and not self._latest.done()

    def start(self, job: Callable[..., Result], *arguments: object) -> Future[Result]:
        self._latest = future = self._thread.submit(job, *arguments)
        return future

    def close(self) -> None:
        self._thread.shutdown()


def results_within(jobs: Mapping[str, Future[Result]], timeout_s: float) -> dict[str, Result]:
    """The results of the jobs that end in time."""
    done, _ = wait(jobs.values(), timeout_s)
    return {name: job.result() for name, job in jobs.items() if job in done}


class Health:
    """Whether an instrument answered last time. Each further failure doubles its back-off."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.trouble: str | None = f"{name} has not answered yet"
        self._failures = self._polls_to_skip = 0

    def attempt(self, action: Callable[..., Result], *arguments: object) -> Result | None:
        """The action's result, or None with `trouble` set."""
        try:
            result = action(*arguments)
        except InstrumentError as error:
            if not self._failures:
                log.error("%s", error)
            metrics.count("instrument_errors", instrument=self.name)
            self.trouble = str(error)
            self._polls_to_skip = min(2 ** min(self._failures, 30) - 1, _MOST_POLLS_SKIPPED)
            self._failures += 1
            return None
        if self._failures:
            log.info("%s answers again", self.name)
        self.trouble, self._failures, self._polls_to_skip = None, 0, 0
        return result

    def is_due(self) -> bool:
        """Count one poll off the back-off, and return whether it was already over."""
        due, self._polls_to_skip = not self._polls_to_skip, max(self._polls_to_skip - 1, 0)
        return due
