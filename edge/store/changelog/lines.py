"""The change log's format: lines of JSON, each led by its CRC-32.

    ["schema", FORMAT, [SQL, …]]
    ["delete", TABLE, KEY COLUMNS, [KEY, …]]
    ["put", TABLE, COLUMNS, [ROW, …]]
    ["commit", …]                               the fields of `Commit`

Lines count only once a commit follows them, so a write that was cut short changes nothing.
"""

import base64
import json
import os
import zlib
from collections.abc import Iterator
from typing import Any, BinaryIO, NamedTuple

CHANGELOG = "changelog"
_COMMIT = b' ["commit",'
_CRC_DIGITS = 8
_COMMIT_BYTES = 4096
_LONGEST_BYTES = 256 * 2**20


class Stamp(NamedTuple):
    """A change to the index. The random token tells apart two that were given one number."""

    number: int
    token: int


class Commit(NamedTuple):
    """The state of the index that the lines so far describe."""

    number: int
    token: int
    schema: int
    sequences: dict[str, int]
    snapshot_bytes: int

    @property
    def stamp(self) -> Stamp:
        return Stamp(self.number, self.token)


def encode(*entry: object) -> bytes:
    text = json.dumps(entry, separators=(",", ":"), default=_from_blob).encode()
    return b"%08x %b\n" % (zlib.crc32(text), text)


def entries(file: BinaryIO, end: int) -> Iterator[list[Any] | None]:
    """The entries before an offset, with None for each damaged line."""
    file.seek(0)
    while file.tell() < end and (line := file.readline(_LONGEST_BYTES)):
        yield _decode(line)
        if not line.endswith(b"\n"):
            return


def last_commit(file: BinaryIO) -> tuple[Commit | None, int]:
    """The last sound commit, and the offset at which it ends."""
    size = os.fstat(file.fileno()).st_size
    for reach in (_COMMIT_BYTES, 2**20, _LONGEST_BYTES):
        start = max(0, size - reach)
        tail = os.pread(file.fileno(), size - start, start)
        at = len(tail)
        while (at := tail.rfind(_COMMIT, _CRC_DIGITS, at)) >= 0:
            end = tail.find(b"\n", at, at + _COMMIT_BYTES) + 1
            if entry := _decode(tail[at - _CRC_DIGITS : end]):
                return Commit(*entry[1:]), start + end
    return None, 0


def _decode(line: bytes) -> list[Any] | None:
    text = line[_CRC_DIGITS + 1 : -1]
    if not text or line[:_CRC_DIGITS] != b"%08x" % zlib.crc32(text):
        return None
    return list(json.loads(text, object_hook=_to_blob))


def _from_blob(blob: bytes) -> dict[str, str]:
    return {"$blob": base64.b64encode(blob).decode()}


def _to_blob(value: dict[str, Any]) -> object:
    return base64.b64decode(value["$blob"]) if "$blob" in value else value
