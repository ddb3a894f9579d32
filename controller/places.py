"""How far each of a digitiser's stations has been recorded, so that a new connection goes on."""

import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Self

from drivers.seedlink_protocol import Resume
from survey.clock import SECOND

# A station's other channels may lag its newest record. What comes twice is dropped.
_EARLY_NS = 30 * SECOND


@dataclass(frozen=True)
class Place:
    """A station's last packet, and the time of its last sample."""

    sequence: int | None
    last_ns: int


@dataclass(frozen=True)
class Places:
    """A station that has never been heard is asked for everything from `since_ns`."""

    since_ns: int
    stations: Mapping[str, Place]

    @classmethod
    def load(cls, saved: str) -> Self:
        since_ns, stations = json.loads(saved)
        return cls(since_ns, {name: Place(*place) for name, place in stations.items()})

    def saved(self) -> str:
        stations = {name: (at.sequence, at.last_ns) for name, at in self.stations.items()}
        return json.dumps([self.since_ns, stations])

    def moved(self, stations: Mapping[str, Place]) -> Self:
        # The digitiser's own time is a better start than the controller's, which may be wrong.
        since_ns = min([self.since_ns, *(place.last_ns for place in stations.values())])
        return replace(self, since_ns=since_ns, stations={**self.stations, **stations})

    def by_time_alone(self) -> Self:
        return self.moved({name: Place(None, at.last_ns) for name, at in self.stations.items()})

    def resumes(self, stations: Iterable[str]) -> dict[str, Resume]:
        places = {name: self.stations.get(name, Place(None, self.since_ns)) for name in stations}
        return {name: Resume(at.sequence, at.last_ns - _EARLY_NS) for name, at in places.items()}


class RecentRecords:
    """Recognises at least the last `count` records, in bounded memory."""

    def __init__(self, count: int) -> None:
        self._count = count
        self._newer: set[int] = set()
        self._older: set[int] = set()

    def unseen(self, records: Iterable[bytes]) -> list[bytes]:
        distinct = dict.fromkeys(records)
        return [r for r in distinct if hash(r) not in self._newer and hash(r) not in self._older]

    def add(self, records: Iterable[bytes]) -> None:
        if len(self._newer) >= self._count:
            self._older, self._newer = self._newer, set()
        self._newer.update(map(hash, records))
