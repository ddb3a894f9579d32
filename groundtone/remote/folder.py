"""A pulled folder: where each file goes, and the record of which version it is."""

import datetime as dt
import hashlib
import json
from pathlib import Path
from typing import Any, NamedTuple

from survey.errors import InputError
from survey.runtime.files import replacing

RECORD = "pulled.json"
_MOST_REREAD_BYTES = 4 * 2**20


class FileKind(NamedTuple):
    """A kind of pulled file. The site never names a path: these do. `server/offers.py` writes it.

    A `bulky` kind is pulled only on request, and on a worker thread of its own.
    """

    ending: str
    daily: bool = True
    bulky: bool = False


KINDS = {
    "site": FileKind(".json", daily=False),
    "attributes": FileKind(".npz"),
    "events": FileKind(".csv"),
    "alarms": FileKind(".csv"),
    "climate": FileKind(".csv"),
    "stations": FileKind(".csv"),
    "shots": FileKind(".sgy", bulky=True),
    "cubes": FileKind(".sgy", bulky=True),
}
BULKY = [name for name, kind in KINDS.items() if kind.bulky]


def path_of(folder: Path, kind: str, day: str) -> Path:
    if not KINDS[kind].daily:
        return folder / f"{kind}{KINDS[kind].ending}"
    return folder / kind / f"{dt.date.fromisoformat(day)}{KINDS[kind].ending}"


def daily_files(folder: Path, kind: str) -> dict[dt.date, Path]:
    """The files of a kind that the folder holds, oldest first."""
    pattern = f"[0-9][0-9][0-9][0-9]-[01][0-9]-[0-3][0-9]{KINDS[kind].ending}"
    return {dt.date.fromisoformat(p.stem): p for p in sorted((folder / kind).glob(pattern))}


def between(
    versions: dict[str, str], first: dt.date, last: dt.date, latest: int | None = None
) -> dict[str, str]:
    """The days in a span, or its `latest` few. A file of the whole site has no day, and stays."""
    days = sorted(day for day in versions if not day or str(first) <= day <= str(last))
    return {day: versions[day] for day in days[-(latest or 0) :]}


def listing_digest(versions: dict[str, str]) -> str:
    """A hash of a listing, so that the two sides can compare theirs without sending them."""
    return hashlib.sha256(json.dumps(versions, sort_keys=True).encode()).hexdigest()[:16]


class Record:
    """For each file: the site's version of it, and its checksum and size when it came."""

    def __init__(self, folder: Path, site_public: str) -> None:
        self._folder, self._site_public = folder, site_public
        try:
            held = json.loads((folder / RECORD).read_bytes())
            site, files = held["site"], dict(held["files"])
        except (FileNotFoundError, ValueError, KeyError, TypeError):
            site, files = site_public, {}
        if site != site_public:
            raise InputError(folder, "it holds another site's files; pull into a new folder")
        self._files: dict[str, dict[str, dict[str, Any]]] = files

    def versions(self, kind: str) -> dict[str, str]:
        """The versions of the files that are still as they came."""
        entries = self._files.get(kind, {}).items()
        return {
            day: e["version"] for day, e in entries if _intact(path_of(self._folder, kind, day), e)
        }

    def note(self, kind: str, day: str, version: str) -> None:
        path = path_of(self._folder, kind, day)
        entry = {"version": version, "sha256": _sha256(path), "bytes": path.stat().st_size}
        self._files.setdefault(kind, {})[day] = entry
        with replacing(self._folder / RECORD) as scratch:
            scratch.write_text(
                json.dumps({"site": self._site_public, "files": self._files}, sort_keys=True)
            )


def _intact(path: Path, entry: dict[str, Any]) -> bool:
    """Whether a file is as it came. A big one is judged by its size, to save reading it."""
    if not path.is_file() or path.stat().st_size != entry["bytes"]:
        return False
    return bool(entry["bytes"] > _MOST_REREAD_BYTES or _sha256(path) == entry["sha256"])


def _sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
