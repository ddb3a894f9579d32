"""miniSEED 2 and 3, through libmseed. Streams are named NET.STA.LOC.CHA."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import pymseed
from numpy.typing import NDArray

from survey.clock import SECOND
from survey.errors import InputError


class CorruptRecordError(Exception):
    """Bytes that are not sound miniSEED."""


@dataclass(frozen=True, eq=False)
class Segment:
    """A run of samples with no gap."""

    stream: str
    start_ns: int
    rate_hz: float
    samples: NDArray[Any]

    @property
    def end_ns(self) -> int:
        return self.start_ns + round(len(self.samples) * SECOND / self.rate_hz)


def decode(records: bytes) -> list[Segment]:
    """The time series in whole records laid end to end. Text records are passed over."""
    pymseed.clear_error_messages()
    try:
        with pymseed.MS3TraceList.from_buffer(records, unpack_data=True) as traces:
            segments = [
                Segment(
                    _stream(trace.sourceid), run.starttime, run.samprate, run.take_np_datasamples()
                )
                for trace in traces
                for run in trace
                if run.samprate > 0 and run.sampletype in ("i", "f", "d")
            ]
    except (pymseed.PymseedError, ValueError) as error:
        raise CorruptRecordError(str(error)) from None
    # libmseed only warns when a compressed record fails its own check, and returns rubbish.
    for message in pymseed.get_error_messages():
        if "integrity" in message:
            raise CorruptRecordError(message)
    return segments


def start_of(record: bytes) -> int:
    try:
        return int(pymseed.MS3Record.parse(record).starttime)
    except (pymseed.PymseedError, ValueError) as error:
        raise CorruptRecordError(str(error)) from None


def encode(segment: Segment, record_bytes: int = 4096) -> list[bytes]:
    """Steim-2 for integers, else 32-bit floats. Version 2 where the stream's name fits it."""
    integers = segment.samples.dtype.kind == "i"
    encoding = pymseed.DataEncoding.STEIM2 if integers else pymseed.DataEncoding.FLOAT32
    codes = segment.stream.split(".")
    fits_version_2 = all(len(code) <= room for code, room in zip(codes, (2, 5, 2, 3), strict=True))
    record = pymseed.MS3Record(reclen=record_bytes, encoding=encoding)
    record.formatversion = 2 if fits_version_2 else 3
    record.sourceid = _source_id(segment.stream)
    record.samprate = segment.rate_hz
    record.starttime = segment.start_ns
    samples = np.ascontiguousarray(segment.samples, np.int32 if integers else np.float32)
    return list(record.generate(samples, "i" if integers else "f"))


def read_slices(path: Path, slice_bytes: int) -> Iterator[bytes]:
    """A file as runs of whole records, each of about `slice_bytes`."""
    held, done = bytearray(), 0
    try:
        with path.open("rb") as file:
            for record in pymseed.MS3Record.from_filelike(file):
                held += record.record
                if len(held) >= slice_bytes:
                    yield bytes(held)
                    done += len(held)
                    held.clear()
    except (pymseed.PymseedError, ValueError) as error:
        raise InputError(path, f"damaged miniSEED at byte {done + len(held)}: {error}") from None
    if done + len(held) != path.stat().st_size:
        raise InputError(path, f"truncated: the record at byte {done + len(held)} is incomplete")
    if held:
        yield bytes(held)


def looks_like_mseed(head: bytes) -> bool:
    version_2 = len(head) >= 8 and not head[:6].strip(b"0123456789 \0") and head[6] in b"DRQM"
    return version_2 or head.startswith(b"MS\x03")


@lru_cache(maxsize=65_536)
def _stream(source_id: str) -> str:
    return ".".join(code or "" for code in pymseed.sourceid2nslc(source_id))


@lru_cache(maxsize=65_536)
def _source_id(stream: str) -> str:
    return str(pymseed.nslc2sourceid(*stream.split(".")))
