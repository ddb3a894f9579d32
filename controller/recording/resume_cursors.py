"""How far each of a digitiser's stations has been recorded, so that a new connection goes on."""

import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import compress
from typing import Self

import numpy as np

from drivers.seedlink_protocol import Resume
from survey.arrays import Integers
from survey.clock import SECOND

# A station's other channels may lag its newest record. What comes twice is dropped.
_EARLY_NS = 30 * SECOND


@dataclass(frozen=True)
class Cursor:
    """A station's last packet, and the time of its last sample."""

    sequence: int | None
    last_ns: int


@dataclass(frozen=True)
class ResumeCursors:
    """Each station's cursor. One that has none yet is asked for everything from `since_ns`."""

    since_ns: int
    stations: Mapping[str, Cursor]

    @classmethod
    def load(cls, saved: str) -> Self:
        since_ns, stations = json.loads(saved)
        return cls(since_ns, {name: Cursor(*cursor) for name, cursor in stations.items()})

    def saved(self) -> str:
        stations = {name: (at.sequence, at.last_ns) for name, at in self.stations.items()}
        return json.dumps([self.since_ns, stations])

    def moved(self, stations: Mapping[str, Cursor]) -> Self:
        # The digitiser's own time is a better start than the controller's, which may be wrong.
        since_ns = min([self.since_ns, *(cursor.last_ns for cursor in stations.values())])
        return replace(self, since_ns=since_ns, stations={**self.stations, **stations})

    def by_time_alone(self) -> Self:
        return self.moved({name: Cursor(None, at.last_ns) for name, at in self.stations.items()})

    def resumes(self, stations: Iterable[str]) -> dict[str, Resume]:
        cursors = {name: self.stations.get(name, Cursor(None, self.since_ns)) for name in stations}
        return {name: Resume(at.sequence, at.last_ns - _EARLY_NS) for name, at in cursors.items()}


class RecentRecords:
    """Recognises the last `count` records, in bounded memory."""

    def __init__(self, count: int) -> None:
        self._count, self._hashes = count, _hashes([])

    def unseen(self, records: Sequence[bytes]) -> list[bytes]:
        hashes = _hashes(records)
        # Sorting is several times cheaper than a set, and shows at once that nothing is repeated.
        ordered = np.sort(np.append(self._hashes, hashes))
        if np.all(ordered[1:] != ordered[:-1]):
            return list(records)
        return list(dict.fromkeys(compress(records, ~np.isin(hashes, self._hashes))))

    def add(self, records: Sequence[bytes]) -> None:
        self._hashes = np.append(self._hashes, _hashes(records))[-self._count :]


def _hashes(records: Sequence[bytes]) -> Integers:
    return np.fromiter(map(hash, records), np.int64, len(records))
