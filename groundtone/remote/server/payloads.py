"""Packed answers, and the cache that holds long ones while they are fetched piece by piece."""

import hashlib
import tempfile
import time
from collections.abc import Iterable

import msgpack

from groundtone.remote.packing import pack_block

_IN_MEMORY_BYTES = 2**20
_MOST_PAYLOADS = 32
_MOST_BYTES = 2 * 2**30
_KEPT_S = 600.0


class Payload:
    """A packed answer. A big one spills into a nameless file, which no crash can leave behind."""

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


def payload_of(answer: object) -> Payload:
    return Payload([pack_block(msgpack.packb(answer))])


class PayloadCache:
    """A least-recently-used cache of payloads, bounded in number, bytes and time."""

    def __init__(self) -> None:
        self._held: dict[bytes, tuple[Payload, float]] = {}

    def put(self, payload: Payload) -> None:
        twin, _ = self._held.pop(payload.digest, (payload, 0))
        if twin is not payload:
            twin.close()
        self._held[payload.digest] = (payload, time.monotonic())
        self.tidy()

    def get(self, digest: bytes) -> Payload | None:
        if digest not in self._held:
            return None
        payload, _ = self._held[digest]
        self.put(payload)
        return payload

    def tidy(self) -> None:
        for digest, (payload, used) in list(self._held.items()):
            size = sum(other.size for other, _ in self._held.values())
            crowded = len(self._held) > (1 if size > _MOST_BYTES else _MOST_PAYLOADS)
            if not crowded and time.monotonic() - used < _KEPT_S:
                return
            del self._held[digest]
            payload.close()

    def close(self) -> None:
        for payload, _ in self._held.values():
            payload.close()
        self._held.clear()
