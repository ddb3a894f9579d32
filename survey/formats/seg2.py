"""Reading SEG-2 (Pullan, 1990): binary blocks whose headers are strings of KEYWORD value."""

import datetime as dt
import math
import struct
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

import numpy as np

from survey.arrays import Floats, Integers
from survey.clock import day_of
from survey.errors import InputError
from survey.formats.dates import day_comes_first, parse_time_ns
from survey.formats.gather import Gather, as_traces, one_interval, refuse_too_large
from survey.formats.headings import FOOT_M

_ORDER_BY_MARK = {b"\x55\x3a": "<", b"\x3a\x55": ">"}
_TRACE_MARK = 0x4422
_FIXED_BYTES = 32
_MOST_STRING_BYTES = 65_536
_PACKED = 3
# By format code, the type of a word and the bytes of a sample.
_FORMATS = {1: ("i2", 2), 2: ("i4", 4), _PACKED: ("i2", 2.5), 4: ("f4", 4), 5: ("f8", 8)}
_METRES = {"FEET": FOOT_M, "INCHES": 0.0254, "CENTIMETERS": 0.01}
_KEYWORDS = {
    *("ACQUISITION_DATE", "ACQUISITION_DATE_UTC", "UNITS", "TRACE_TYPE", "SAMPLE_INTERVAL"),
    *("DELAY", "DESCALING_FACTOR", "STACK", "SOURCE_LOCATION", "RECEIVER_LOCATION"),
}
_SEISMIC, _DEAD = "SEISMIC_DATA", "DEAD"


@dataclass(frozen=True)
class _Trace:
    """A trace's descriptor. `keywords` includes the file's own."""

    path: Path
    number: int
    data_offset: int
    count: int
    code: int
    keywords: dict[str, str]

    @property
    def kind(self) -> str:
        kind = self.keywords.get("TRACE_TYPE", "").upper()
        return _SEISMIC if kind in ("", "UNKNOWN", "RADAR_DATA") else kind

    @property
    def live(self) -> bool:
        return self.kind == _SEISMIC and self.count > 0

    @property
    def data_bytes(self) -> int:
        count = 4 * math.ceil(self.count / 4) if self.code == _PACKED else self.count
        return int(count * _FORMATS[self.code][1])

    def values(self, keyword: str) -> list[float]:
        text = self.keywords.get(keyword, "")
        try:
            values = [float(word.replace(",", ".")) for word in text.split()]
        except ValueError:
            values = [math.nan]
        if not all(abs(value) < 1e15 for value in values):
            cause = f"trace {self.number}: {keyword} is {text[:40]!r}, which is not a number"
            raise InputError(self.path, cause)
        return values

    def value(self, keyword: str) -> float:
        return next(iter(self.values(keyword)), 0.0)

    def position(self, keyword: str) -> list[float]:
        """x, y and depth. A lone number is a distance along the line; a third, an elevation."""
        x, y, z = [*self.values(keyword), 0.0, 0.0, 0.0][:3]
        metres = _METRES.get(self.keywords.get("UNITS", "").upper(), 1.0)
        return [x * metres, y * metres, -z * metres + 0.0]


def looks_like_seg2(head: bytes) -> bool:
    return head[:4] in (b"\x55\x3a\x01\x00", b"\x3a\x55\x00\x01", b"\x55\x3a\0\0", b"\x3a\x55\0\0")


def read_seg2(path: Path) -> Gather:
    """Read the traces, in millivolts for one shot. Auxiliary traces are left out."""
    with path.open("rb") as file:
        order = _ORDER_BY_MARK[file.read(2)]
        traces = [t for t in _descriptors(path, file, order) if t.kind in (_SEISMIC, _DEAD)]
    if not (live := [trace for trace in traces if trace.live]):
        raise InputError(path, "it holds no live seismic trace")
    length = min(trace.count for trace in live)
    refuse_too_large(path, len(traces), length)

    def read(rows: Integers) -> Floats:
        samples = np.full((len(rows), length), np.nan)
        with path.open("rb") as file:
            for values, row in zip(samples, rows, strict=True):
                if traces[row].live:
                    values[:] = _samples(traces[row], file, order)[:length]
        return as_traces(samples)

    return Gather(
        read=read,
        live=np.array([trace.live for trace in traces]),
        length=length,
        interval_s=one_interval(path, np.array([t.value("SAMPLE_INTERVAL") for t in live])),
        source=np.array([trace.position("SOURCE_LOCATION") for trace in traces]),
        receiver=np.array([trace.position("RECEIVER_LOCATION") for trace in traces]),
        day=_day(live[0].keywords),
        delay_s=np.array([trace.value("DELAY") for trace in traces]),
        numbers=np.array([trace.number for trace in traces]),
    )


def _descriptors(path: Path, file: BinaryIO, order: str) -> Iterator[_Trace]:
    size = unclaimed = file.seek(0, 2)

    def block(offset: int, length: int, what: str) -> bytes:
        if offset + length > size:
            raise InputError(path, f"truncated: the file ends inside {what}")
        file.seek(offset)
        return file.read(length)

    fixed = block(0, _FIXED_BYTES, "its header")
    pointer_bytes, count = struct.unpack_from(order + "4xHH", fixed)
    terminator = fixed[9:10]
    pointers = struct.unpack(f"{order}{count}I", block(_FIXED_BYTES, 4 * count, "its header"))
    strings_at = _FIXED_BYTES + pointer_bytes
    string_bytes = min(max(min(pointers, default=0) - strings_at, 0), _MOST_STRING_BYTES)
    common = _keywords(block(strings_at, string_bytes, "its header"), order, terminator)

    for number, offset in enumerate(pointers, 1):
        what = f"trace {number}"
        fixed = block(offset, _FIXED_BYTES, what)
        mark, header_bytes, samples, code = struct.unpack_from(order + "HH4xIB", fixed)
        if mark != _TRACE_MARK or header_bytes < _FIXED_BYTES or code not in _FORMATS:
            raise InputError(path, f"damaged SEG-2: {what} has no sound descriptor")
        refuse_too_large(path, 1, samples)
        own = _keywords(block(offset, header_bytes, what)[_FIXED_BYTES:], order, terminator)
        trace = _Trace(path, number, offset + header_bytes, samples, code, common | own)
        block(trace.data_offset + trace.data_bytes, 0, what)
        if (unclaimed := unclaimed - header_bytes - trace.data_bytes) < 0:
            raise InputError(path, f"damaged SEG-2: {what} overlaps another")
        yield trace


def _keywords(strings: bytes, order: str, terminator: bytes) -> dict[str, str]:
    """Parse a block's strings, each of which begins with the distance to the next."""
    keywords, offset = {}, 0
    while offset + 2 < len(strings) and (
        step := struct.unpack_from(order + "H", strings, offset)[0]
    ):
        text = strings[offset + 2 : offset + step].split(terminator)[0].strip(b"\0")
        keyword, *value = text.decode("latin-1").split() or [""]
        if keyword.upper() in _KEYWORDS:
            keywords[keyword.upper()] = " ".join(value)
        offset += step
    return keywords


def _samples(trace: _Trace, file: BinaryIO, order: str) -> Floats:
    file.seek(trace.data_offset)
    words = np.frombuffer(file.read(trace.data_bytes), order + _FORMATS[trace.code][0])
    if trace.code == _PACKED:
        # Four 4-bit exponents in one word, then four mantissas in ones' complement.
        groups = words.reshape(-1, 5).astype(np.int64)
        exponents, mantissas = groups[:, :1] >> np.arange(0, 16, 4) & 15, groups[:, 1:]
        words = ((mantissas + (mantissas < 0)) << exponents).ravel()
    scale = (trace.value("DESCALING_FACTOR") or 1.0) / max(trace.value("STACK"), 1)
    with np.errstate(invalid="ignore", over="ignore"):
        return np.asarray(words.astype(float) * scale)


def _day(keywords: dict[str, str]) -> dt.date | None:
    text = keywords.get("ACQUISITION_DATE_UTC") or keywords.get("ACQUISITION_DATE", "")
    try:
        return day_of(parse_time_ns(text, day_comes_first([text])))
    except ValueError:
        return None
