"""Which lines each source has played today, and so which are still missing."""

import base64
import json
import zlib
from collections.abc import Collection, Mapping

import numpy as np

from survey.arrays import Integers
from survey.clock import day_of
from survey.site import Site
from survey.wavelet import HARMONICS

BOOKMARK = "ledger"


class Ledger:
    """Counts the plays of each line, which is due once a cycle. The counts restart at midnight."""

    def __init__(self, site: Site, cycles_per_day: int, saved: str | None) -> None:
        self._sources, self._lines = site.sources.ids, site.settings.tones.lines
        self._cycles = cycles_per_day
        self._layout = zlib.crc32(repr((self._sources, self._lines)).encode())
        self._day = ""
        self._plays = np.zeros((len(self._sources), len(self._lines)), "<u4")
        day, layout, packed = json.loads(saved) if saved else ("", None, "")
        if layout == self._layout:
            self._day = day
            plays = np.frombuffer(zlib.decompress(base64.b64decode(packed)), "<u4")
            self._plays[:] = plays.reshape(self._plays.shape)

    def credit(self, start_ns: int, lines: Mapping[str, int]) -> None:
        plays = self._plays_on(start_ns)
        for source, line in lines.items():
            plays[self._sources.index(source), line - self._lines.start] += 1

    def incomplete(self, time_ns: int) -> set[str]:
        short = (self._plays_on(time_ns) < self._cycles).any(axis=1)
        return {self._sources[row] for row in np.flatnonzero(short)}

    def replay(self, time_ns: int, sources: Collection[str]) -> dict[str, int]:
        """One step of missing lines, the least played first, by the rules of the tone plan."""
        chosen: dict[str, int] = {}
        barred: set[float] = set()
        for source, plays in zip(self._sources, self._plays_on(time_ns), strict=True):
            missing = np.argsort(plays, kind="stable")[: np.count_nonzero(plays < self._cycles)]
            free = (self._lines[at] for at in missing if self._lines[at] not in barred)
            if source in sources and (line := next(free, None)):
                chosen[source] = line
                barred |= {line, *(line * h for h in HARMONICS), *(line / h for h in HARMONICS)}
        return chosen

    def saved(self) -> str:
        packed = base64.b64encode(zlib.compress(self._plays.tobytes(), 1)).decode()
        return json.dumps([self._day, self._layout, packed])

    def _plays_on(self, time_ns: int) -> Integers:
        if (day := str(day_of(time_ns))) != self._day:
            self._day, self._plays = day, np.zeros_like(self._plays)
        return self._plays
