"""What an export was asked for."""

import datetime as dt
from dataclasses import dataclass

from edge.api import Store
from survey.errors import InputError
from survey.runtime.progress import Track


@dataclass(frozen=True)
class Request:
    store: Store
    day: dt.date | None
    track: Track

    def days(self, what: str, available: list[dt.date], why_none: str = "") -> list[dt.date]:
        """The day that was asked for, or else all that there are."""
        folder = self.store.site.folder
        if not available:
            raise InputError(
                folder, f"no {what} yet: {why_none or 'run the site, or ingest files'}"
            )
        if self.day is None:
            return available
        if self.day not in available:
            held = f"the store's days run from {available[0]} to {available[-1]}"
            raise InputError(folder, f"no {what} for {self.day}; {held}")
        return [self.day]
