"""SEG-Y's sample formats."""

from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from survey.arrays import Floats

Bytes = NDArray[np.uint8]
ByteOrder = Literal["<", ">"]

IBM = 1
# By format code, the kind of number and its bytes. Code 4, fixed point with gain, is obsolete.
FORMATS = {
    IBM: ("f", 4),
    2: ("i", 4),
    3: ("i", 2),
    5: ("f", 4),
    6: ("f", 8),
    7: ("i", 3),
    8: ("i", 1),
    9: ("i", 8),
    10: ("u", 4),
    11: ("u", 2),
    12: ("u", 8),
    15: ("u", 3),
    16: ("u", 1),
}


def decode_samples(raw: Bytes, code: int, order: ByteOrder) -> Floats:
    """(trace, byte) to (trace, time)."""
    kind, size = FORMATS[code]
    if code == IBM:
        return _from_ibm(raw.view(f"{order}u4"))
    if size == 3:
        low_byte = (0, 1) if order == ">" else (1, 0)
        widened = np.pad(raw.reshape(len(raw), -1, 3), ((0, 0), (0, 0), low_byte))
        return np.asarray(widened.view(f"{order}{kind}4")[..., 0] / 256)
    with np.errstate(invalid="ignore"):
        return raw.view(f"{order}{kind}{size}").astype(float)


def _from_ibm(words: NDArray[Any]) -> Floats:
    """A sign, a power of 16 in excess of 64, and a 24-bit fraction."""
    exponent = (words >> 24 & 0x7F).astype(np.int32)
    size = np.ldexp((words & 0xFF_FFFF).astype(float), 4 * (exponent - 64) - 24)
    return np.asarray(np.where(words >> 31, -size, size))
