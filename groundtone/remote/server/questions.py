"""What any key may ask. No argument is a path: each is a word from a list, a day or a number."""

import datetime as dt
import time
from abc import abstractmethod
from typing import Annotated, Literal

from pydantic import AfterValidator, BaseModel, ConfigDict, Field

from edge.api import Store
from groundtone.remote.folder import between, listing_digest
from groundtone.remote.server.access import User
from groundtone.remote.server.alarms import open_alarms
from groundtone.remote.server.journal import Journal
from groundtone.remote.server.logs import last_records
from groundtone.remote.server.offers import OFFERS, packed_file
from groundtone.remote.server.payloads import Parcel, parcel_of
from groundtone.remote.server.status import site_status
from survey.site import Site


def _offered(kind: str) -> str:
    if kind not in OFFERS:
        raise ValueError(f"it must be one of {', '.join(OFFERS)}")
    return kind


Kind = Annotated[str, AfterValidator(_offered)]
Lines = Annotated[int, Field(ge=1, le=5000)]


class Question(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    @abstractmethod
    def answer(self, site: Site, journal: Journal, user: User) -> Parcel: ...


class AskTime(Question):
    def answer(self, site: Site, journal: Journal, user: User) -> Parcel:
        return parcel_of(time.time_ns())


class AskStatus(Question):
    def answer(self, site: Site, journal: Journal, user: User) -> Parcel:
        with Store(site) as store:
            return parcel_of(site_status(store, user, time.time_ns()))


class AskAlarms(Question):
    def answer(self, site: Site, journal: Journal, user: User) -> Parcel:
        with Store(site) as store:
            return parcel_of(open_alarms(store))


class AskLogs(Question):
    service: Literal["controller", "edge", "serve", "run", "sim"]
    lines: Lines

    def answer(self, site: Site, journal: Journal, user: User) -> Parcel:
        return parcel_of(last_records(site, self.service, self.lines))


class AskJournal(Question):
    lines: Lines

    def answer(self, site: Site, journal: Journal, user: User) -> Parcel:
        return parcel_of(journal.last(self.lines))


class AskVersions(Question):
    """The version of each day of a kind, or nothing if the asker holds them all."""

    kind: Kind
    held: str = ""
    first: dt.date = dt.date.min
    last: dt.date = dt.date.max
    latest: int | None = Field(None, ge=1)

    def answer(self, site: Site, journal: Journal, user: User) -> Parcel:
        with Store(site) as store:
            versions = between(
                OFFERS[self.kind].versions(store), self.first, self.last, self.latest
            )
        return parcel_of(None if listing_digest(versions) == self.held else versions)


class AskFile(Question):
    kind: Kind
    day: dt.date | None = None

    def answer(self, site: Site, journal: Journal, user: User) -> Parcel:
        with Store(site) as store:
            return packed_file(store, self.kind, self.day)


QUESTIONS: dict[str, type[Question]] = {
    "time": AskTime,
    "status": AskStatus,
    "alarms": AskAlarms,
    "logs": AskLogs,
    "journal": AskJournal,
    "versions": AskVersions,
    "file": AskFile,
}
