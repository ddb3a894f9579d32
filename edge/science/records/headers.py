"""The headers of ordinary records: miniSEED 2, big-endian, Steim-2, with no more than a fine time.

Offsets are those of the SEED manual's fixed section, and of its blockettes 1000 and 1001.
"""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from survey.arrays import Integers
from survey.clock import SECOND
from survey.runtime.kernels import kernel

Octets = NDArray[np.uint8]

_NUMBER_BYTES, _QUALITY, _SPARE, _NAME, _NAME_BYTES = 6, 6, 7, 8, 12
_YEAR, _DAY, _HOUR, _MINUTE, _SECOND, _TICKS = 20, 22, 24, 25, 26, 28
_COUNT, _FACTOR, _MULTIPLIER, _CORRECTION, _DATA_AT, _BLOCKETTES_AT = 30, 32, 34, 40, 44, 46
_FIRST, _OTHER, _HEADER_BYTES = 48, 56, 64
# Within a blockette.
_NEXT, _ENCODING, _BYTE_ORDER, _EXPONENT, _MICROSECONDS = 2, 4, 5, 6, 5
_FORMAT, _FINE_TIME, _STEIM_2, _BIG_ENDIAN = 1000, 1001, 11, 1
_QUALITIES = tuple(b"DRQM")
_TICK_NS = 100_000
_NEW_YEARS_DAYS = np.arange(130).astype("M8[Y]").astype("M8[D]").astype(np.int64)


def as_records(data: bytes) -> Octets | None:
    """(record, byte), if the data is a whole number of records as long as the first says it is."""
    if len(data) < _HEADER_BYTES:
        return None
    octets = np.frombuffer(data, np.uint8)
    exponent = data[_format_at(octets) + _EXPONENT]
    is_whole = 7 <= exponent <= 16 and not len(data) % 2**exponent
    return octets.reshape(-1, 2**exponent) if is_whole else None


def read_headers(records: Octets, streams: tuple[str | None, ...], rate_hz: int) -> Integers | None:
    """Each record's place in `streams`, start in ns and count of samples, as (3, record)."""
    names, rows = _names(streams)
    found = np.empty((3, len(records)), np.int64)
    return found if _read(records, names, rows, rate_hz, found) else None


@lru_cache(maxsize=4)
def _names(streams: tuple[str | None, ...]) -> tuple[Octets, Integers]:
    """The streams as headers spell them, and their rows, in a hash table. Row -1 is a free slot."""
    slots = 2 ** (4 * len(streams)).bit_length()
    names, rows = np.zeros((slots, _NAME_BYTES), np.uint8), np.full(slots, -1)
    for row, stream in enumerate(streams):
        if stream:
            network, station, location, channel = stream.split(".")
            name = f"{station:5}{location:2}{channel:3}{network:2}".encode()
            if len(name) == _NAME_BYTES:
                slot = _slot_of(octets := np.frombuffer(name, np.uint8), names, rows)
                names[slot], rows[slot] = octets, row
    return names, rows


@kernel
def _slot_of(name: Octets, names: Octets, rows: Integers) -> int:
    slot = 0
    for n in range(_NAME_BYTES):
        slot = slot * 31 + int(np.int64(name[n]))
    slot = slot * 2_654_435_761 >> 24
    while True:
        slot, differs = (slot + 1) & (len(rows) - 1), 0
        for n in range(_NAME_BYTES):
            differs |= name[n] ^ names[slot, n]
        if not differs or rows[slot] < 0:
            return slot


@kernel
def _read(records: Octets, names: Octets, rows: Integers, rate_hz: int, found: Integers) -> bool:
    for n in range(len(records)):
        record = records[n]
        row = rows[_slot_of(record[_NAME:], names, rows)]
        is_ordinary = _has_plain_label(record) and _has_plain_time(record, rate_hz)
        if row < 0 or not (is_ordinary and _has_plain_format(record)):
            return False
        found[0, n], found[1, n], found[2, n] = row, _start_ns(record), _short(record, _COUNT)
    return True


@kernel
def _short(record: Octets, at: int) -> int:
    return int(np.int64(record[at]) << 8 | np.int64(record[at + 1]))


@kernel
def _format_at(record: Octets) -> int:
    """The offset of blockette 1000. The two blockettes come in either order."""
    return _FIRST if _short(record, _FIRST) == _FORMAT else _OTHER


@kernel
def _has_plain_label(record: Octets) -> bool:
    for n in range(_NUMBER_BYTES):
        if not (ord("0") <= record[n] <= ord("9") or record[n] in (0, ord(" "))):
            return False
    return record[_QUALITY] in _QUALITIES and record[_SPARE] in (0, ord(" "))


@kernel
def _has_plain_time(record: Octets, rate_hz: int) -> bool:
    factor, multiplier = np.int16(_short(record, _FACTOR)), np.int16(_short(record, _MULTIPLIER))
    return bool(
        1970 < _short(record, _YEAR) < 1970 + len(_NEW_YEARS_DAYS)
        and 1 <= _short(record, _DAY) <= 366
        and (record[_HOUR] < 24 and record[_MINUTE] < 60 and record[_SECOND] < 60)
        and _short(record, _TICKS) < SECOND // _TICK_NS
        and _short(record, _CORRECTION) == _short(record, _CORRECTION + 2) == 0
        and factor > 0
        and (factor * multiplier == rate_hz if multiplier > 0 else factor == -multiplier * rate_hz)
    )


@kernel
def _has_plain_format(record: Octets) -> bool:
    at, following = _format_at(record), _short(record, _FIRST + _NEXT)
    is_alone = at == _FIRST and following == 0
    is_paired = following == _OTHER and _short(record, _OTHER + _NEXT) == 0
    return bool(
        (is_alone or (is_paired and _short(record, _FIRST + _OTHER - at) == _FINE_TIME))
        and _short(record, _BLOCKETTES_AT) == _FIRST
        and _short(record, _DATA_AT) == _HEADER_BYTES
        and _short(record, _COUNT) > 0
        and _short(record, at) == _FORMAT
        and (record[at + _ENCODING] == _STEIM_2 and record[at + _BYTE_ORDER] == _BIG_ENDIAN)
        and record[at + _EXPONENT] <= 16
        and 1 << record[at + _EXPONENT] == len(record)
    )


@kernel
def _start_ns(record: Octets) -> int:
    days = _NEW_YEARS_DAYS[_short(record, _YEAR) - 1970] + _short(record, _DAY) - 1
    seconds = 60 * (60 * (24 * days + record[_HOUR]) + record[_MINUTE]) + record[_SECOND]
    start_ns = SECOND * seconds + _TICK_NS * _short(record, _TICKS)
    if _short(record, _FIRST + _NEXT):
        start_ns += 1000 * np.int8(record[_FIRST + _OTHER - _format_at(record) + _MICROSECONDS])
    return int(start_ns)
