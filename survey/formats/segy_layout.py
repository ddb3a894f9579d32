"""Where a SEG-Y file's traces are. Headers often lie about that, so the file's size is the judge.

Byte positions count from one, as the standard does.
"""

import re
import struct
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from survey.arrays import Integers
from survey.errors import InputError
from survey.formats import limits
from survey.formats.gather import refuse_too_large
from survey.formats.segy_samples import FORMATS, ByteOrder, Bytes

HEAD_BYTES = 3600
TRACE_HEADER_BYTES = 240
_TEXT_BYTES = 3200
_MOST_TEXT_HEADERS = 1000
_SAMPLE_COUNT, _INTERVAL = 115, 117
_HEADERS_TRIED = 64
_END_OF_TEXT = re.compile(r"\(\( *SEG *: *EndText *\)\)", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class Segy:
    """A file's bytes, and its header fields."""

    path: Path
    data: Bytes
    order: ByteOrder

    def field(self, byte: int, code: str) -> Any:
        """One value, by its place in the file and its `struct` code."""
        return struct.unpack_from(self.order + code, self.data.data, byte - 1)[0]

    def column(self, headers: Integers, byte: int, kind: str) -> Any:
        """One field of the trace headers at these offsets, by its NumPy type."""
        number = np.dtype(self.order + kind)
        return self.blocks(headers + byte - 1, number.itemsize).view(number)[:, 0]

    def blocks(self, offsets: Integers, size: int) -> Bytes:
        windows = np.lib.stride_tricks.sliding_window_view(self.data, size)
        return np.ascontiguousarray(windows[offsets])

    @property
    def revision(self) -> tuple[int, int]:
        """Writers that swap every pair of bytes put the major number second."""
        major, minor = self.field(3501, "B"), self.field(3502, "B")
        return (major, minor) if major else (minor, 0)

    def since_revision_2(self, byte: int, code: str) -> Any:
        """Zero in earlier files, whose unassigned bytes may hold anything."""
        return self.field(byte, code) if self.revision[0] == 2 else 0

    @property
    def format(self) -> int:
        return int(self.field(3225, "H"))

    @property
    def header_bytes(self) -> int:
        extra = self.since_revision_2(3507, "H" if self.revision[1] else "I")
        return int(TRACE_HEADER_BYTES * (1 + extra))

    def trace_bytes(self, samples: int) -> int:
        return self.header_bytes + samples * FORMATS[self.format][1]


def byte_order(head: bytes) -> ByteOrder | None:
    """The order in which the sample format code makes sense, if there is one."""
    orders: tuple[ByteOrder, ...] = (">", "<") if len(head) >= HEAD_BYTES else ()
    return next((o for o in orders if struct.unpack_from(o + "H", head, 3224)[0] in FORMATS), None)


def locate_traces(file: Segy) -> tuple[Integers, Integers]:
    """Each trace's offset, and its number of samples."""
    end = len(file.data) - _TEXT_BYTES * max(file.since_revision_2(3529, "i"), 0)
    starts = [start for start in _possible_starts(file) if start + file.header_bytes <= end]
    for start in starts:
        if found := _equal_traces(file, start, end) or _unequal_traces(file, start, end):
            if (promised := file.since_revision_2(3513, "Q")) > len(found[0]):
                held = f"it holds {len(found[0]):,} of its {promised:,} traces"
                raise InputError(file.path, f"truncated: {held}")
            return found
    if not starts:
        raise InputError(file.path, "truncated: there is no trace after its headers")
    if not (counts := _claimed_counts(file, starts[0])):
        raise InputError(file.path, "no header gives the number of samples in a trace")
    refuse_too_large(file.path, 1, counts[0])
    whole, left = divmod(end - starts[0], file.trace_bytes(counts[0]))
    where = f"it ends {left:,} bytes into trace {whole + 1:,}" if left else "its headers are astray"
    raise InputError(file.path, f"truncated or damaged: at {counts[0]:,} samples a trace, {where}")


def _possible_starts(file: Segy) -> list[int]:
    if (stated := file.since_revision_2(3521, "Q")) >= HEAD_BYTES:
        return [stated]
    text_headers = file.field(3505, "h")
    if text_headers == -1:
        text_headers = _count_text_headers(file)
    after_text = HEAD_BYTES + _TEXT_BYTES * max(text_headers, 0)
    # Before revision 1 that field was unassigned.
    return [after_text] if file.revision[0] in (1, 2) else [after_text, HEAD_BYTES]


def _count_text_headers(file: Segy) -> int:
    for count in range(_MOST_TEXT_HEADERS):
        text = file.data[HEAD_BYTES + _TEXT_BYTES * count :][:_TEXT_BYTES].tobytes()
        if any(_END_OF_TEXT.search(text.decode(code)) for code in ("latin-1", "cp500")):
            return count + 1
    return 0


def _claimed_counts(file: Segy, start: int) -> list[int]:
    extended, binary = file.since_revision_2(3269, "I"), file.field(3221, "H")
    claims = (extended, binary, file.field(start + _SAMPLE_COUNT, "H"))
    return [count for count in dict.fromkeys(claims) if count]


def _equal_traces(file: Segy, start: int, end: int) -> tuple[Integers, Integers] | None:
    """By the claimed count that fills the file and lands on the most trace headers."""
    fitting = []
    for count in _claimed_counts(file, start):
        offsets = range(start, end, file.trace_bytes(count))
        if (end - start) % offsets.step == 0 and (share := _share_of_headers(file, offsets)):
            fitting.append((share, len(offsets), count))
    if not fitting:
        return None
    # Where one stride is a multiple of another both land on headers, and the shorter is right.
    _, traces, count = max(fitting)
    refuse_too_large(file.path, traces, count)
    return np.arange(start, end, file.trace_bytes(count)), np.full(traces, count)


def _share_of_headers(file: Segy, offsets: range) -> float:
    """How many of these places repeat the first one's sample count or interval, as headers do.

    Zero if any is neither that nor blank, as some writers leave a dead trace's header.
    """
    tried = np.array([*offsets[:_HEADERS_TRIED], *offsets[-_HEADERS_TRIED:]])
    fields = np.array([file.column(tried, byte, "u2") for byte in (_SAMPLE_COUNT, _INTERVAL)])
    filled = fields[:, fields.any(axis=0)]
    if not filled.size:
        return 1.0
    alike = ((filled == filled[:, :1]) & (filled > 0)).any(axis=0)
    return filled.shape[1] / len(tried) if alike.all() else 0.0


def _unequal_traces(file: Segy, start: int, end: int) -> tuple[Integers, Integers] | None:
    """By following each trace's own count to the next."""
    offsets, counts = list[int](), list[int]()
    while start + TRACE_HEADER_BYTES <= end and len(offsets) <= limits.FILE_TRACES:
        if not (count := file.field(start + _SAMPLE_COUNT, "H")):
            return None
        offsets.append(start)
        counts.append(count)
        start += file.trace_bytes(count)
    if start != end:
        return None
    refuse_too_large(file.path, len(offsets), max(counts))
    return np.array(offsets), np.array(counts)
