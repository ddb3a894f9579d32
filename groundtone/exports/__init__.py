"""Products as files for other programs. The format follows the file's ending."""

import datetime as dt
import importlib
from pathlib import Path

from edge.api import Store
from groundtone.exports.request import Request
from survey.errors import GroundtoneError, InputError
from survey.runtime.files import replacing
from survey.runtime.progress import Track
from survey.site import Site

# Each product is the module of that name here, whose WRITERS are keyed by ending.
PRODUCTS = ("attributes", "shots", "passive", "cube", "impedance", "volume", "events", "report")


def export_product(site: Site, what: str, out: Path, day: dt.date | None, track: Track) -> str:
    """Write the file whole or not at all, and say what is in it."""
    if what not in PRODUCTS:
        raise GroundtoneError(f"there is no product {what!r}; try {', '.join(PRODUCTS)}")
    writers = importlib.import_module(f"{__name__}.{what}").WRITERS
    if out.suffix.lower() not in writers:
        raise InputError(out, f"{what} can be written as {' or '.join(writers)}")
    with Store(site) as store, replacing(out) as scratch:
        return str(writers[out.suffix.lower()](Request(store, day, track), scratch))
