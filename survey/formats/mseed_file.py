"""Cutting a miniSEED file into whole records, without decoding them."""

import re
from collections.abc import Iterator
from pathlib import Path

from pymseed.clib import clibmseed as libmseed
from pymseed.clib import ffi

from survey.errors import InputError
from survey.formats import limits

# Version 2 opens with a sequence number and a quality code, and has a clock at byte 24.
_RECORD = re.compile(rb"MS\x03|[0-9 \0]{6}[DRQM][ \0].{16}[\0-\x17]", re.DOTALL)
# Recorders pad their files with blank records, which may still be numbered.
_FILLER = re.compile(rb"(?:[0-9 \0]{6}[ \0]{58})+")
_HEAD_BYTES = 1024


def looks_like_mseed(head: bytes) -> bool:
    filler = _FILLER.match(head)
    return bool(_RECORD.match(head, filler.end() if filler else 0))


def read_slices(path: Path, slice_bytes: int) -> Iterator[bytes]:
    """A file as runs of whole records, each of about `slice_bytes`."""
    held = bytearray()
    for record in _records(path):
        held += record
        if len(held) >= slice_bytes:
            yield bytes(held)
            held.clear()
    if held:
        yield bytes(held)


def _records(path: Path) -> Iterator[bytes]:
    offset = 0
    with path.open("rb", buffering=2**20) as file:
        while head := file.read(_HEAD_BYTES):
            if filler := _FILLER.match(head):
                offset = file.seek(offset + filler.end())
                continue
            length = _stated_length(path, head, offset)
            file.seek(offset)
            if len(record := file.read(length)) < length:
                raise InputError(path, f"truncated: the record at byte {offset:,} is incomplete")
            offset += length
            yield record


def _stated_length(path: Path, head: bytes, offset: int) -> int:
    length = _detect(head)
    if length > limits.RECORD_BYTES:
        claim = f"claims {length:,} bytes; the limit is {limits.RECORD_BYTES:,}"
        raise InputError(path, f"the record at byte {offset:,} {claim}")
    # Failing that, libmseed looks for the next record, which the last one does not have.
    if length > 0 and _detect(head[:length]) == length:
        return length
    if len(head) < 128:
        raise InputError(path, f"truncated: the record at byte {offset:,} is incomplete")
    if length < 0:
        raise InputError(path, f"damaged miniSEED: there is no record at byte {offset:,}")
    raise InputError(
        path, f"the record at byte {offset:,} has no blockette 1000 to give its length"
    )


def _detect(head: bytes) -> int:
    return int(libmseed.ms3_detect(head, len(head), ffi.new("uint8_t *")))
