"""A connection to a digitiser's SeedLink server."""

import logging
import socket
import time
from collections.abc import Mapping, Sequence

from drivers.interfaces import InstrumentError, Packet
from drivers.seedlink_protocol import (
    ProtocolError,
    Resume,
    offers_version_4,
    station_requests,
    take_packets,
)
from survey.settings.fields import split_address

log = logging.getLogger(__name__)

_MAX_LINE = 4096
_READ_BYTES = 2**20


class SeedLinkDigitiser:
    """A `Digitiser` that streams from the moment that it is made. After an error, make another.

    With no version given, it speaks 4 if the server offers it.
    """

    def __init__(
        self,
        address: str,
        streams: Sequence[str],
        resume: Mapping[str, Resume],
        timeout_s: float,
        version: int | None = None,
    ) -> None:
        self._name = f"digitiser {address}"
        self._timeout_s = timeout_s
        self._buffer = bytearray()
        try:
            self._socket = socket.create_connection(split_address(address), timeout_s)
        except OSError as error:
            raise InstrumentError(self._name, f"cannot connect: {error}") from None
        try:
            self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
            self.version = self._greet(version)
            self._select(streams, resume)
        except (OSError, ProtocolError) as error:
            raise self._failure(error) from None

    def read(self, wait_s: float) -> list[Packet]:
        try:
            self._receive(wait_s)
            return take_packets(self.version, self._buffer)
        except TimeoutError:
            return []
        except (OSError, ProtocolError) as error:
            raise self._failure(error) from None

    def close(self) -> None:
        self._socket.close()

    def _greet(self, wanted: int | None) -> int:
        self._send("HELLO")
        self.identity, _organisation = self._read_line(), self._read_line()
        if not self.identity.startswith("SeedLink"):
            raise ProtocolError(f"not a SeedLink server: {self.identity[:60]!r}")
        version = wanted or (4 if offers_version_4(self.identity) else 3)
        if version == 4 and not self._accepted("SLPROTO 4.0"):
            raise ProtocolError("it does not speak SeedLink 4")
        return version

    def _select(self, streams: Sequence[str], resume: Mapping[str, Resume]) -> None:
        requests = list(station_requests(self.version, streams, resume))
        self.refused = [asked[0] for asked in requests if not all(map(self._accepted, asked))]
        if len(self.refused) == len(requests):
            raise ProtocolError("it has none of the site's stations")
        if self.refused:
            log.warning("%s refused %s", self._name, ", ".join(self.refused))
        self._send("END")

    def _accepted(self, command: str) -> bool:
        self._send(command)
        return self._read_line().startswith("OK")

    def _send(self, command: str) -> None:
        self._socket.settimeout(self._timeout_s)
        self._socket.sendall(f"{command}\r\n".encode("ascii"))

    def _read_line(self) -> str:
        deadline = time.monotonic() + self._timeout_s
        while (end := self._buffer.find(b"\r\n")) < 0:
            if len(self._buffer) > _MAX_LINE:
                raise ProtocolError("its answer has no end of line")
            if time.monotonic() > deadline:
                raise TimeoutError("timed out")
            self._receive(deadline - time.monotonic())
        line = self._buffer[:end].decode("ascii", "replace")
        del self._buffer[: end + 2]
        return line

    def _receive(self, wait_s: float) -> None:
        self._socket.settimeout(max(wait_s, 1e-3))
        if not (data := self._socket.recv(_READ_BYTES)):
            raise ProtocolError("it closed the connection")
        self._buffer += data

    def _failure(self, error: Exception) -> InstrumentError:
        self.close()
        return InstrumentError(self._name, str(error))
