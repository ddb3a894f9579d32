"""A short cut through the records that digitisers send: miniSEED 2, big-endian, Steim-2.

A full-size site sends 12,000 of them a second, and libmseed takes longer over each header than
over its samples. So the headers are read in one loop, and the samples go straight to their place.
Nothing is judged here: at the first thing out of the ordinary, the caller turns to libmseed.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from edge.science.records.headers import as_records, read_headers
from survey.arrays import Floats, Integers
from survey.runtime.kernels import kernel

Words = NDArray[np.uint32]
Scratch = NDArray[np.int32]

# The header takes a frame. Word 0 of the others holds their nibbles, and the first of them goes on
# with the first and the last sample.
_FRAME_WORDS = 16
_FIRST_SAMPLE, _LAST_SAMPLE = _FRAME_WORDS + 1, _FRAME_WORDS + 2
# How many differences a word holds, and of how many bits, by its nibble and its top two bits.
_DIFFERENCES = np.array([0, 0, 0, 0, 4, 4, 4, 4, -1, 1, 2, 3, 5, 6, 7, -1])
_BITS = np.array([0, 0, 0, 0, 8, 8, 8, 8, 0, 30, 15, 10, 6, 5, 4, 0])
_ONE_DIFFERENCE = 9


@dataclass(frozen=True, eq=False)
class Records:
    """Indexed records. `words` is (record, word) as sent, and `row` each one's stream."""

    words: Words
    row: Integers
    start_ns: Integers
    count: Integers

    def are_sound(self) -> bool:
        return _are_sound(self.words, self.count)

    def unpack_into(self, samples: Floats, place: Integers, which: Integers) -> bool:
        """Write some records into (row, time), over NaN. False on damage or a disagreement."""
        return _unpack(self.words, self.count, self.row, place, which, samples)


def index_records(data: bytes, streams: tuple[str | None, ...], rate_hz: int) -> Records | None:
    """Index the records. None unless all are ordinary, equally long, and of these streams."""
    if (octets := as_records(data)) is None:
        return None
    headers = read_headers(octets, streams, rate_hz)
    return None if headers is None else Records(octets.view(np.uint32), *headers)


@kernel
def _are_sound(words: Words, count: Integers) -> bool:
    scratch = _scratch_for(words)
    for record in range(len(words)):  # Numba has no generators
        if not _read_differences(words[record], count[record], scratch):
            return False
    return True


@kernel
def _unpack(
    words: Words, count: Integers, row: Integers, place: Integers, which: Integers, samples: Floats
) -> bool:
    scratch = _scratch_for(words)
    values = scratch[0]
    for record in which:
        if not _read_differences(words[record], count[record], scratch):
            return False
        total = 0
        for n in range(count[record]):
            total += values[n]
            values[n] = total
        first, disagrees = max(-place[record], 0), False
        source, target = values[first:], samples[row[record], place[record] + first :]
        for n in range(min(count[record] - first, len(target))):
            value = np.float32(source[n])
            disagrees |= (target[n] < value) | (target[n] > value)
            target[n] = value
        if disagrees:
            return False
    return True


@kernel
def _scratch_for(words: Words) -> Scratch:
    return np.zeros((4, _DIFFERENCES.max() * words.shape[1]), np.int32)


@kernel
def _read_differences(words: Words, count: int, scratch: Scratch) -> bool:
    """Unpack a record into row 0, first sample first. Returns whether they sum to the last."""
    differences, kinds, earlier, later = scratch[0], scratch[1], scratch[2], scratch[3]
    for frame in range(_FRAME_WORDS, len(words), _FRAME_WORDS):
        nibbles = _swapped(words[frame])
        for slot in range(_FRAME_WORDS):
            kinds[np.uint64(frame + slot)] = (nibbles >> (30 - 2 * slot) & 3) << 2
        kinds[frame] = 0
    # While the sources play, a word holds one or two, at random. Writing both is cheaper than
    # guessing which, and unsigned indices are never checked for a sign.
    for at in range(len(words)):
        word = _swapped(words[at])
        kind = kinds[at] | word >> 30
        kinds[at], later[at] = kind, _signed(word, 0, 15)
        earlier[at] = _signed(word, 0, 30) if kind == _ONE_DIFFERENCE else _signed(word, 15, 15)
    done = 0
    for at in range(_LAST_SAMPLE + 1, len(words)):
        kind = kinds[np.uint64(at)]
        differences[np.uint64(done)] = earlier[np.uint64(at)]
        differences[np.uint64(done + 1)] = later[np.uint64(at)]
        held = _DIFFERENCES[np.uint64(kind)]
        if np.uint64(held) > 2:  # or negative
            if held < 0 and done < count:
                return False
            word, bits, held = _swapped(words[at]), _BITS[kind], max(held, 0)
            for n in range(held):
                differences[np.uint64(done + n)] = _signed(word, bits * (held - 1 - n), bits)
        done += held
    if done < count:
        return False
    differences[0], last = _swapped(words[_FIRST_SAMPLE]), 0
    for n in range(count):
        last += differences[n]
    return bool(last == _signed(_swapped(words[_LAST_SAMPLE]), 0, 32))


@kernel
def _signed(word: int, shift: int, bits: int) -> int:
    return (word << (64 - shift - bits)) >> (64 - bits)


@kernel
def _swapped(word: np.uint32) -> int:
    w = np.int64(word)
    return int((w & 0xFF) << 24 | (w & 0xFF00) << 8 | (w >> 8) & 0xFF00 | w >> 24)
