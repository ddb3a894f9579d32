"""Users' files into the store: raw miniSEED, or daily shots. Each whole or not at all."""

import datetime as dt
import hashlib
import re
from dataclasses import dataclass, field
from pathlib import Path

from edge.intake.gathers import match_gather
from edge.intake.records import Delivery, WrongRateError
from edge.shots.archive import add_shots
from edge.store.store import Store
from survey.clock import day_of
from survey.errors import InputError
from survey.formats import mseed
from survey.formats.segy_reader import read_segy

# Slices are short because a step reads them whole. An archive file is built in memory.
_SLICE_BYTES = 32 * 2**10
_ARCHIVE_BYTES = 64 * 2**20
_DATE_IN_NAME = re.compile(r"(?<!\d)((?:19|20)\d\d)([-_.]?)(\d\d)\2(\d\d)(?!\d)")


@dataclass(frozen=True)
class Receipt:
    """What a file brought. One that was already in the store is not `new`."""

    days: set[dt.date]
    notices: list[str] = field(default_factory=list)
    new: bool = True


def take_file(store: Store, path: Path, fallback_day: dt.date | None = None) -> Receipt:
    try:
        with path.open("rb") as file:
            head = file.read(8)
            file.seek(0)
            sha256 = hashlib.file_digest(file, "sha256").hexdigest()
    except OSError as error:
        raise InputError(path, error.strerror or "cannot be read") from None
    if not head:
        raise InputError(path, "the file is empty")
    is_raw = mseed.looks_like_mseed(head)
    with store.writing(), store.transaction():
        if is_raw:
            return _take_records(store, path, sha256)
        return _take_shots(store, path, sha256, fallback_day)


def _take_records(store: Store, path: Path, sha256: str) -> Receipt:
    if known := store.db.execute(
        "SELECT days FROM ingested WHERE sha256 = ?", (sha256,)
    ).fetchone():
        return Receipt(set(map(dt.date.fromisoformat, known[0].split())), new=False)
    delivery, steps = Delivery(store.site), set[int]()
    for records in mseed.read_slices(path, _SLICE_BYTES):
        try:
            delivery.add(records)
        except (mseed.CorruptRecordError, WrongRateError) as error:
            raise InputError(path, str(error)) from None
        if delivery.size_bytes >= _ARCHIVE_BYTES:
            steps |= delivery.archive(store, path.name)
    steps |= delivery.archive(store, path.name)
    unknown = sorted(delivery.unknown_streams)
    if not steps:
        held = f"it holds {', '.join(unknown[:5])}" if unknown else "it holds no samples"
        raise InputError(path, f"none of its streams is in the site's tables; {held}")
    days = set(map(day_of, steps))
    row = (sha256, path.name, " ".join(map(str, sorted(days))))
    store.db.execute("INSERT INTO ingested VALUES (?, ?, ?)", row)
    return Receipt(days, [f"stream {stream} is not in the site's tables" for stream in unknown])


def _take_shots(store: Store, path: Path, sha256: str, fallback_day: dt.date | None) -> Receipt:
    gather = read_segy(path)
    day = gather.day or _day_in_name(path) or fallback_day
    if day is None:
        raise InputError(path, "neither its headers nor its name give a date; pass --day")
    if store.find("shots", day, sha256[:20]):
        return Receipt({day}, new=False)
    traces, notices = match_gather(store.site, path, gather)
    add_shots(store, day, sha256[:20], traces, {"file": path.name, "sha256": sha256})
    return Receipt({day}, notices)


def _day_in_name(path: Path) -> dt.date | None:
    for year, _, month, day in _DATE_IN_NAME.findall(path.name):
        try:
            return dt.date(int(year), int(month), int(day))
        except ValueError:
            continue
    return None
