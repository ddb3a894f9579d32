"""Entering in the index the sound files that it does not know.

The change log names every file, so this is for a store that has lost that too. A file's name and
contents then say all but its provenance.
"""

import datetime as dt
import hashlib
import re
import zipfile
from collections.abc import Iterable, Sequence
from pathlib import Path

from edge.jobs.ingest.records import Delivery, WrongRateError
from edge.store import losses, raw, work_queue
from edge.store.baseline import monitored_days
from edge.store.kinds import Kind
from edge.store.store import Product, Store
from survey.clock import day_of, midnight
from survey.errors import InputError
from survey.formats.mseed import CorruptRecordError
from survey.formats.mseed_file import read_slices

_NAME = re.compile(r"([^.].*)\.r([1-9]\d{0,8})\.(npz|mseed)")
_SLICE_BYTES = 32 * 2**10
_LARGEST_RAW_BYTES = 2**30
# The most that a zip file's directory and headers add to each member.
_ZIP_OVERHEAD_BYTES = 1024
_SUMMED = "tones"


def adopt(store: Store, paths: Iterable[Path]) -> list[Product]:
    """Take each sound file that is newer than the index's own, and enqueue what it lacks."""
    with store.writing():
        # In the order of writing, since a day's later shots are read over its earlier ones.
        by_age = sorted(paths, key=lambda path: (path.stat().st_mtime_ns, path))
        adopted = [product for path in by_age if (product := _adopt(store, path))]
        with store.transaction():
            _enqueue(store, [product for product in adopted if store.holds(product)])
    return adopted


def _adopt(store: Store, path: Path) -> Product | None:
    folder, match = path.parent.parent.name, _NAME.fullmatch(path.name)
    if not (match and path.name.isprintable() and folder in set(Kind)) or not path.exists():
        return None
    name, revision = "" if match[1] == folder else match[1], int(match[2])
    try:
        day = dt.date.fromisoformat(path.parent.name)
    except ValueError:
        return None
    if revision < store.next_revision(folder, day, name):
        return None
    if folder == Kind.STEPS and not name.isdecimal():
        return None
    slices = _slices_of(store, path, name) if folder == Kind.RAW else []
    if not (slices if folder == Kind.RAW else _is_sound_archive(path)):
        return None
    with path.open("rb") as file:
        sha256, size = hashlib.file_digest(file, "sha256").hexdigest(), file.tell()
    # Repair makes shots again only if they were summed from steps.
    inputs = {"steps": None} if (folder, name) == (Kind.SHOTS, _SUMMED) else None
    made = {"software": None, "settings": None, "inputs": inputs}
    with store.transaction():
        product = store.enter(Product(0, folder, day, name, revision, path, sha256, size), made)
        raw.add_spans(store, product, slices)
    return product


def _slices_of(store: Store, path: Path, name: str) -> list[raw.Slice]:
    """A raw file's records, if its name is still the start of its checksum."""
    if path.stat().st_size > _LARGEST_RAW_BYTES:
        return []
    delivery, digest, slices = Delivery(store.site), hashlib.sha256(), []
    try:
        for records in read_slices(path, _SLICE_BYTES):
            digest.update(records)
            runs = delivery.add(records)
            slices.append(raw.Slice(records, raw.merge_spans([run[1:] for run in runs])))
    except (InputError, CorruptRecordError, WrongRateError):
        return []
    return slices if digest.hexdigest()[:20] == name else []


def _is_sound_archive(path: Path) -> bool:
    try:
        with zipfile.ZipFile(path) as archive:
            most = sum(each.compress_size + _ZIP_OVERHEAD_BYTES for each in archive.infolist())
            return path.stat().st_size <= most and archive.testzip() is None
    except MemoryError:
        raise
    except Exception:  # a flipped bit can make the zip parser raise anything
        return False


def _enqueue(store: Store, adopted: Sequence[Product]) -> None:
    """Enqueue what has no result yet. Results that exist stay as they are."""
    monitored = monitored_days(store)
    for product in adopted:
        day = product.day
        if product.kind == Kind.STEPS:
            summed = store.find(Kind.SHOTS, day, _SUMMED)
            if summed is None and not losses.is_day_sealed(store, day):
                work_queue.SUM.enqueue(store, [day])
        elif product.kind == Kind.SHOTS:
            if product.name == _SUMMED and not store.products(Kind.STEPS, day):
                losses.seal_day(store, day, losses.Reason.AGE)
            if day in monitored and not store.find(Kind.ATTRIBUTES, day):
                work_queue.PUBLISH.enqueue(store, [day])
    spans = [s for p in adopted if p.kind == Kind.RAW for s in raw.spans_of(store, p)]
    starts = {s for span in raw.merge_spans(spans) for s in store.site.steps.overlapping(*span)}
    starts -= {midnight(p.day) + 1000 * int(p.name) for p in store.products(Kind.STEPS)}
    closed = set(store.days(Kind.SHOTS))
    work_queue.STEP.enqueue(store, (start for start in starts if day_of(start) not in closed))
