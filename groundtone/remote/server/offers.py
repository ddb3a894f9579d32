"""The kinds of file that can be pulled: what each day's is made from, and how it is written."""

import datetime as dt
import hashlib
import shutil
import tempfile
import zipfile
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from edge.api import Kind, Store
from groundtone.exports.request import export_product
from groundtone.remote.folder import DAILY_FILES, SITE_FILES
from groundtone.remote.packing import pack_file
from groundtone.remote.server import tables
from groundtone.remote.server.access import remote_folder
from groundtone.remote.server.payloads import Parcel
from survey.errors import GroundtoneError
from survey.runtime.progress import untracked
from survey.site import Site

BULKY = ("shots", "cubes")
_VERSION_DIGITS = 10


@dataclass(frozen=True)
class Offer:
    """`inputs` gives, for each day, anything whose repr changes when that day's file would."""

    inputs: Callable[[Store], Mapping[str, object]]
    write: Callable[[Store, dt.date, Path], None]

    def versions(self, store: Store) -> dict[str, str]:
        return {
            day: hashlib.sha256(repr(made_of).encode()).hexdigest()[:_VERSION_DIGITS]
            for day, made_of in self.inputs(store).items()
        }


def packed_file(store: Store, kind: str, day: dt.date | None) -> Parcel:
    ending, scratch = (SITE_FILES | DAILY_FILES)[kind], _scratch(store.site)
    if day is None and kind in DAILY_FILES:
        raise GroundtoneError(f"{kind} needs a day")
    scratch.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory(dir=scratch) as folder:
        path = Path(folder, f"{kind}{ending}")
        OFFERS[kind].write(store, day or dt.date.min, path)
        with path.open("rb") as file:
            word_bytes = 4 if ending in (".npz", ".sgy") else 1
            return Parcel(pack_file(file, word_bytes, _array_starts(path)), str(scratch))


def clear_scratch(site: Site) -> None:
    """Of what a kill left behind."""
    shutil.rmtree(_scratch(site), ignore_errors=True)


def _scratch(site: Site) -> Path:
    return remote_folder(site) / "scratch"


def _array_starts(path: Path) -> list[int]:
    if path.suffix != ".npz":
        return []
    with zipfile.ZipFile(path) as archive:
        return [member.header_offset for member in archive.infolist()] + [archive.start_dir]


def _checksums(kind: str, store: Store) -> dict[str, list[str]]:
    days: dict[str, list[str]] = {}
    for product in store.products(kind):
        days.setdefault(str(product.day), []).append(product.sha256)
    return days


def _copy_attributes(store: Store, day: dt.date, path: Path) -> None:
    if (product := store.find(Kind.ATTRIBUTES, day)) is None:
        raise GroundtoneError(f"there are no attributes for {day}")
    content = product.path.read_bytes()
    if hashlib.sha256(content).hexdigest() != product.sha256:
        raise GroundtoneError(f"the site's own copy is damaged; reprocess {day}")
    path.write_bytes(content)


def _export(what: str, store: Store, day: dt.date, path: Path) -> None:
    export_product(store.site, what, path, day, untracked)


OFFERS = {
    "site": Offer(lambda store: {"": tables.site_json(store.site)}, tables.write_site),
    "attributes": Offer(partial(_checksums, "attributes"), _copy_attributes),
    "events": Offer(tables.events_by_day, tables.write_events),
    "alarms": Offer(tables.alarms_by_day, tables.write_alarms),
    "climate": Offer(tables.climate_days, tables.write_climate),
    "stations": Offer(partial(_checksums, "shots"), tables.write_stations),
    "shots": Offer(partial(_checksums, "shots"), partial(_export, "shots")),
    "cubes": Offer(partial(_checksums, "image"), partial(_export, "cube")),
}
