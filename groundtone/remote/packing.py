"""Lossless compression that suits arrays of 32-bit numbers, and does no harm to text.

Only the sign and exponent of a noisy float can be predicted. So each block is dealt into four
planes, by a byte's place in its word, and each plane is deflated by itself.
"""

import struct
import zlib
from collections.abc import Iterable, Iterator
from typing import IO

from survey.errors import GroundtoneError

BLOCK_BYTES = 2**20
_HEAD = struct.Struct("<BI")
_RAW_DEFLATE = -15


def pack_block(block: bytes, word_bytes: int = 1) -> bytes:
    """Compress a block. Packed blocks can be joined."""
    planes = b"".join(_deflate(block[place::word_bytes]) for place in range(word_bytes))
    return _HEAD.pack(word_bytes, len(planes)) + planes


def pack_file(file: IO[bytes], word_bytes: int, breaks: Iterable[int] = ()) -> Iterator[bytes]:
    """Compress a file in blocks, with a new one at each of `breaks`, such as an array's start."""
    size = file.seek(0, 2)
    file.seek(0)
    for end in sorted({*breaks, *range(0, size, BLOCK_BYTES), size} - {0}):
        yield pack_block(file.read(end - file.tell()), word_bytes)


def unpack_blocks(file: IO[bytes]) -> Iterator[bytes]:
    try:
        while head := file.read(_HEAD.size):
            word_bytes, size = _HEAD.unpack(head)
            rest, planes = file.read(size), []
            for _ in range(word_bytes):
                inflater = zlib.decompressobj(_RAW_DEFLATE)
                planes.append(inflater.decompress(rest))
                rest = inflater.unused_data
            block = bytearray(sum(map(len, planes)))
            for place, plane in enumerate(planes):
                block[place::word_bytes] = plane
            yield bytes(block)
    except (zlib.error, struct.error, ValueError) as error:
        raise GroundtoneError(f"the site's answer cannot be unpacked: {error}") from None


def _deflate(plane: bytes) -> bytes:
    """Deflate with or without matches: in noise, chance matches cost more than they save."""

    def deflated(strategy: int) -> bytes:
        deflater = zlib.compressobj(4, wbits=_RAW_DEFLATE, strategy=strategy)
        return deflater.compress(plane) + deflater.flush()

    return min(map(deflated, (zlib.Z_DEFAULT_STRATEGY, zlib.Z_HUFFMAN_ONLY)), key=len)
