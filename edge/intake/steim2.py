"""A short cut through the records that digitisers send: miniSEED 2, big-endian, Steim-2.

A full-size site sends 15,000 of them a second, and libmseed takes longer over each header than
over its samples. So the headers are read as one array, and the samples go straight to their place.
Nothing is judged here: at the first thing out of the ordinary, the caller turns to libmseed.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from survey.arrays import Floats, Integers
from survey.clock import SECOND
from survey.kernels import kernel

_BLOCKETTE = np.dtype([("kind", ">u2"), ("next", ">u2"), ("bytes", "i1", 4)])
_HEADER = np.dtype(
    [
        *[("number", "u1", 6), ("quality", "S1"), ("spare", "u1"), ("name", "S12")],
        *[("year", ">u2"), ("day", ">u2"), ("clock", "u1", 4), ("ticks", ">u2")],
        *[("count", ">u2"), ("factor", ">i2"), ("multiplier", ">i2"), ("flags", "u1", 4)],
        *[("correction", ">i4"), ("data_at", ">u2"), ("first_at", ">u2")],
        *[("first", _BLOCKETTE), ("second", _BLOCKETTE)],
    ]
)
_FIRST_AT, _SECOND_AT = 48, 56
_FORMAT, _FINE_TIME = 1000, 1001
_STEIM_2, _BIG_ENDIAN = 11, 1
_TICK_NS = 100_000
_FRAME_WORDS = 16
# How many differences a word holds, and of how many bits, by its nibble and its top two bits.
_DIFFERENCES = np.array([0, 0, 0, 0, 4, 4, 4, 4, -1, 1, 2, 3, 5, 6, 7, -1])
_ONE_DIFFERENCE = 9
_BITS = np.array([0, 0, 0, 0, 8, 8, 8, 8, 0, 30, 15, 10, 6, 5, 4, 0])


@dataclass(frozen=True, eq=False)
class Records:
    """`words` is (record, word) as sent. `row` is each record's place among the given streams."""

    words: NDArray[np.uint32]
    row: Integers
    start_ns: Integers
    count: Integers

    def are_sound(self) -> bool:
        return self.unpack_into(np.empty((0, 0), np.float32), np.zeros_like(self.count))

    def unpack_into(self, samples: Floats, place: Integers) -> bool:
        """Write what falls within (row, time), over NaN. False on damage or a disagreement."""
        return _unpack(self.words, self.count, self.row, place, samples)


def index_records(data: bytes, streams: tuple[str | None, ...], rate_hz: int) -> Records | None:
    """None unless every record is ordinary, of one length, and of these streams at this rate."""
    if len(data) < _HEADER.itemsize:
        return None
    exponent = int(_blockettes(np.frombuffer(data, _HEADER, 1))[0]["bytes"][0, 2])
    if not 7 <= exponent <= 16 or len(data) % 2**exponent:
        return None
    octets = np.frombuffer(data, np.uint8).reshape(-1, 2**exponent)
    headers = np.ascontiguousarray(octets[:, : _HEADER.itemsize]).view(_HEADER)[:, 0]
    names, rows = _names(streams)
    if not len(names):
        return None
    found = np.minimum(np.searchsorted(names, headers["name"]), len(names) - 1)
    if not np.all((names[found] == headers["name"]) & _is_ordinary(headers, exponent, rate_hz)):
        return None
    counts = headers["count"].astype(np.int64)
    return Records(octets.view(np.uint32), rows[found], _start_ns(headers), counts)


@lru_cache(maxsize=4)
def _names(streams: tuple[str | None, ...]) -> tuple[NDArray[np.bytes_], Integers]:
    """The streams as headers spell them, in sorted order, and their rows."""
    codes = {row: stream.split(".") for row, stream in enumerate(streams) if stream}
    spelled = {
        f"{station:5}{location:2}{channel:3}{network:2}".encode(): row
        for row, (network, station, location, channel) in codes.items()
    }
    names = sorted(name for name in spelled if len(name) == _HEADER["name"].itemsize)
    return np.array(names, _HEADER["name"]), np.array([spelled[name] for name in names], np.int64)


def _blockettes(headers: NDArray[Any]) -> tuple[NDArray[Any], NDArray[Any]]:
    """The one that gives the format, and the other. They come in either order."""
    first, second = (headers[name].copy().view(np.uint64) for name in ("first", "second"))
    in_order = headers["first"]["kind"] == _FORMAT
    pair = np.where(in_order, first, second), np.where(in_order, second, first)
    return pair[0].view(_BLOCKETTE), pair[1].view(_BLOCKETTE)


def _is_ordinary(headers: NDArray[Any], exponent: int, rate_hz: int) -> NDArray[np.bool_]:
    (form, other), first, second = _blockettes(headers), headers["first"], headers["second"]
    factor, multiplier = headers["factor"].astype(int), headers["multiplier"].astype(int)
    number, clock = headers["number"], headers["clock"]
    alone = (first["kind"] == _FORMAT) & (first["next"] == 0)
    paired = (first["next"] == _SECOND_AT) & (second["next"] == 0) & (other["kind"] == _FINE_TIME)
    conditions = [
        ((number - ord("0") <= 9) | (number & ~np.uint8(ord(" ")) == 0)).all(axis=1),
        np.isin(headers["quality"].view(np.uint8), list(b"DRQM")),
        (headers["spare"] == 0) | (headers["spare"] == ord(" ")),
        (headers["year"] > 1970) & (headers["year"] < 2100),
        (headers["day"] >= 1) & (headers["day"] <= 366),
        (clock[:, 0] < 24) & (clock[:, 1] < 60) & (clock[:, 2] < 60) & (headers["ticks"] < 10_000),
        (headers["count"] > 0) & (headers["correction"] == 0) & (factor > 0),
        np.where(multiplier > 0, factor * multiplier == rate_hz, factor == -multiplier * rate_hz),
        (headers["first_at"] == _FIRST_AT) & (headers["data_at"] == _HEADER.itemsize),
        (alone | paired) & (form["kind"] == _FORMAT),
        (form["bytes"][:, :3] == (_STEIM_2, _BIG_ENDIAN, exponent)).all(axis=1),
    ]
    return np.asarray(np.logical_and.reduce(conditions))


def _start_ns(headers: NDArray[Any]) -> Integers:
    new_year = (headers["year"].astype(np.int64) - 1970).astype("M8[Y]").astype("M8[D]")
    days = new_year.astype(np.int64) + headers["day"] - 1
    seconds = 86_400 * days + headers["clock"].astype(np.int64) @ (3600, 60, 1, 0)
    fine_us = _blockettes(headers)[1]["bytes"][:, 1].astype(np.int64)
    fine_us[headers["first"]["next"] == 0] = 0
    return np.asarray(SECOND * seconds + _TICK_NS * headers["ticks"].astype(int) + 1000 * fine_us)


@kernel
def _swapped(word: np.uint32) -> int:
    w = np.int64(word)
    return int((w & 0xFF) << 24 | (w & 0xFF00) << 8 | (w >> 8) & 0xFF00 | w >> 24)


@kernel
def _signed(word: int, shift: int, bits: int) -> int:
    return (word << (64 - shift - bits)) >> (64 - bits)


@kernel
def _unpack(
    words: NDArray[np.uint32], count: Integers, row: Integers, place: Integers, samples: Floats
) -> bool:
    # Word 0 of a frame holds the nibbles. The first frame goes on with the first and last sample.
    length = words.shape[1]
    sums = np.empty(7 * length, np.int64)
    for record in range(len(words)):
        done, total, wanted = 0, 0, count[record]
        for frame in range(_FRAME_WORDS, length, _FRAME_WORDS):
            values = words[record, frame:]
            nibbles = _swapped(values[0])
            for slot in range(3 if frame == _FRAME_WORDS else 1, _FRAME_WORDS):
                word = _swapped(values[slot])
                kind = (nibbles >> (30 - 2 * slot) & 3) << 2 | word >> 30
                if kind == _ONE_DIFFERENCE:  # as in nearly every word while the sources play
                    total += _signed(word, 0, 30)
                    sums[np.uint64(done)] = total
                    done += 1
                    continue
                differences, bits = _DIFFERENCES[kind], _BITS[kind]
                if differences < 0 and done < wanted:
                    return False
                for n in range(differences):
                    total += _signed(word, bits * (differences - 1 - n), bits)
                    sums[np.uint64(done)] = total
                    done += 1
        if done < wanted:
            return False
        offset = _signed(_swapped(words[record, _FRAME_WORDS + 1]), 0, 32) - sums[0]
        last = _signed(_swapped(words[record, _FRAME_WORDS + 2]), 0, 32)
        if sums[wanted - 1] + offset != last:
            return False
        first = max(-place[record], 0)
        inside = min(wanted, samples.shape[1] - place[record]) - first
        if inside <= 0:
            continue
        source, target = sums[first:], samples[row[record], place[record] + first :]
        disagrees = False
        for n in range(inside):
            value = np.float32(source[n] + offset)
            disagrees |= (target[n] < value) | (target[n] > value)
            target[n] = value
        if disagrees:
            return False
    return True
