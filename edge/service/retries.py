"""Work that has failed, and when to try it again. A piece of work is known by a short name."""

import time
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

FIRST_WAIT_S = 10.0
_LONGEST_WAIT_S = 6 * 3600.0
# One or two deaths during a piece of work may be chance, such as a power cut.
_DEATHS_BY_CHANCE = 2


@dataclass(frozen=True)
class Retry:
    cause: str
    failures: int
    retry_at_s: float


class Retries:
    """Exponential back-off. Work may also kill the process, so each try leaves a mark on disk."""

    def __init__(self, folder: Path) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        self._folder = folder
        self.failing: dict[str, Retry] = {}
        for mark in folder.iterdir():
            if (deaths := mark.stat().st_size) > _DEATHS_BY_CHANCE:
                cause = f"the edge died {deaths} times while working on it"
                self._put_off(mark.name, cause, deaths - _DEATHS_BY_CHANCE)

    def is_waiting(self, work: str) -> bool:
        return work in self.failing and time.monotonic() < self.failing[work].retry_at_s

    @contextmanager
    def trying(self, work: str) -> Iterator[None]:
        mark = self._folder / work
        with mark.open("ab") as file:
            file.write(b".")
        try:
            yield
        finally:
            mark.unlink(missing_ok=True)
        self.failing.pop(work, None)

    def failed(self, work: str, cause: str) -> None:
        self._put_off(work, cause, self.failing[work].failures + 1 if work in self.failing else 1)

    def keep_only(self, queued: Collection[str]) -> None:
        """Forget work that another process has done, or that was given up."""
        self.failing = {work: retry for work, retry in self.failing.items() if work in queued}
        for mark in self._folder.iterdir():
            if mark.name not in queued:
                mark.unlink()

    def _put_off(self, work: str, cause: str, failures: int) -> None:
        wait_s = min(FIRST_WAIT_S * 2 ** min(failures - 1, 30), _LONGEST_WAIT_S)
        self.failing[work] = Retry(cause, failures, time.monotonic() + wait_s)
