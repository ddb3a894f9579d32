"""Packed answers, and the shelf that holds long ones while they are fetched piece by piece."""

import hashlib
import tempfile
import time
from collections.abc import Iterable

import msgpack

from groundtone.remote.packing import pack_block

_IN_MEMORY_BYTES = 2**20
_MOST_PARCELS = 32
_MOST_BYTES = 2 * 2**30
_KEPT_S = 600.0


class Parcel:
    """A big one spills into a nameless file, so that no crash leaves it on the disk."""

    def __init__(self, packed: Iterable[bytes], scratch: str | None = None) -> None:
        self._file = tempfile.SpooledTemporaryFile(_IN_MEMORY_BYTES, dir=scratch)  # noqa: SIM115
        checksum = hashlib.sha256()
        try:
            for block in packed:
                checksum.update(block)
                self._file.write(block)
        except BaseException:
            self.close()
            raise
        self.digest, self.size = checksum.digest(), self._file.tell()

    def read(self, offset: int, length: int) -> bytes:
        self._file.seek(min(offset, self.size))
        return self._file.read(length)

    def close(self) -> None:
        self._file.close()


def parcel_of(answer: object) -> Parcel:
    return Parcel([pack_block(msgpack.packb(answer))])


class Shelf:
    """Bounded in number, bytes and time. What was used longest ago goes first."""

    def __init__(self) -> None:
        self._held: dict[bytes, tuple[Parcel, float]] = {}

    def put(self, parcel: Parcel) -> None:
        twin, _ = self._held.pop(parcel.digest, (parcel, 0))
        if twin is not parcel:
            twin.close()
        self._held[parcel.digest] = (parcel, time.monotonic())
        self.tidy()

    def get(self, digest: bytes) -> Parcel | None:
        if digest not in self._held:
            return None
        parcel, _ = self._held[digest]
        self.put(parcel)
        return parcel

    def tidy(self) -> None:
        for digest, (parcel, used) in list(self._held.items()):
            size = sum(other.size for other, _ in self._held.values())
            crowded = len(self._held) > (1 if size > _MOST_BYTES else _MOST_PARCELS)
            if not crowded and time.monotonic() - used < _KEPT_S:
                return
            del self._held[digest]
            parcel.close()

    def close(self) -> None:
        for parcel, _ in self._held.values():
            parcel.close()
        self._held.clear()
