"""A request for an export, and its dispatch to the writer of that product and format."""

import datetime as dt
import importlib
from dataclasses import dataclass
from pathlib import Path

from edge.api import Store
from groundtone.exports import PRODUCTS
from survey.errors import GroundtoneError, InputError
from survey.runtime.files import replacing
from survey.runtime.progress import Track
from survey.site import Site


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


def export_product(site: Site, what: str, out: Path, day: dt.date | None, track: Track) -> str:
    """Write the file whole or not at all, and say what is in it."""
    if what not in PRODUCTS:
        raise GroundtoneError(f"there is no product {what!r}; try {', '.join(PRODUCTS)}")
    writers = importlib.import_module(f"{__package__}.{what}").WRITERS
    if out.suffix.lower() not in writers:
        raise InputError(out, f"{what} can be written as {' or '.join(writers)}")
    with Store(site) as store, replacing(out) as scratch:
        return str(writers[out.suffix.lower()](Request(store, day, track), scratch))
