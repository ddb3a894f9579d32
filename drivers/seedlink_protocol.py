"""SeedLink 3 and 4 as bytes in and bytes out, with no sockets."""

import re
import struct
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from drivers.interfaces import Packet
from survey.clock import to_datetime

_V3_HEADER, _V3_RECORD = 8, 512
_V3_NUMBERS = 2**24
_V4_HEADER = struct.Struct("<2sccIQB")
_MAX_PAYLOAD = 2**20
_HEX = re.compile(rb"[0-9A-Fa-f]{6}")


class ProtocolError(Exception):
    """The server sent something that SeedLink does not allow."""


@dataclass(frozen=True)
class Resume:
    """The last packet taken from a station, if its number can be trusted, and a time before it."""

    sequence: int | None
    time_ns: int


def offers_version_4(greeting: str) -> bool:
    return "SLPROTO:4." in greeting


def station_requests(
    version: int, streams: Sequence[str], resume: Mapping[str, Resume]
) -> Iterator[list[str]]:
    """For each station, the commands that select its streams. Each is answered OK or ERROR."""
    selectors: dict[tuple[str, str], list[str]] = {}
    for stream in streams:
        network, station, location, channel = stream.split(".")
        selector = f"{location}_{'_'.join(channel)}" if version == 4 else f"{location}{channel}"
        selectors.setdefault((network, station), []).append(f"SELECT {selector}")
    for (network, station), selects in selectors.items():
        name = f"{network}_{station}"
        choose = f"STATION {name}" if version == 4 else f"STATION {station} {network}"
        yield [choose, *selects, _data_command(version, resume.get(name))]


def _data_command(version: int, resume: Resume | None) -> str:
    """The time matters: given only a number that has expired, a server skips its backlog."""
    if resume is None:
        return "DATA"
    moment = to_datetime(resume.time_ns)
    if version == 4:
        following = "ALL" if resume.sequence is None else resume.sequence + 1
        return f"DATA {following} {moment:%Y-%m-%dT%H:%M:%SZ}"
    if resume.sequence is None:
        return f"TIME {moment:%Y,%m,%d,%H,%M,%S}"
    return f"DATA {(resume.sequence + 1) % _V3_NUMBERS:06X} {moment:%Y,%m,%d,%H,%M,%S}"


def take_packets(version: int, buffer: bytearray) -> list[Packet]:
    """Remove the whole packets from the front of a buffer, and return those that hold data."""
    parse, data = _parse_v4 if version == 4 else _parse_v3, bytes(buffer)
    packets, offset = [], 0
    while parsed := parse(data, offset):
        packet, offset = parsed
        if packet is not None:
            packets.append(packet)
    del buffer[:offset]
    return packets


def _parse_v3(data: bytes, offset: int) -> tuple[Packet | None, int] | None:
    end = offset + _V3_HEADER + _V3_RECORD
    if len(data) < end:
        return None
    header, record = data[offset : offset + _V3_HEADER], data[offset + _V3_HEADER : end]
    if header.startswith(b"SLINFO"):
        return None, end
    if not header.startswith(b"SL") or not _HEX.fullmatch(header, 2):
        raise ProtocolError(f"expected a packet, got {header!r}")
    station = record[18:20].strip() + b"_" + record[8:13].strip()
    return Packet(station.decode("ascii", "replace"), int(header[2:], 16), record), end


def _parse_v4(data: bytes, offset: int) -> tuple[Packet | None, int] | None:
    if len(data) < offset + _V4_HEADER.size:
        return None
    signature, form, _, length, sequence, name_length = _V4_HEADER.unpack_from(data, offset)
    if signature != b"SE" or length > _MAX_PAYLOAD:
        raise ProtocolError(f"expected a packet, got {data[offset : offset + 16]!r}")
    name_at = offset + _V4_HEADER.size
    payload_at = name_at + name_length
    end = payload_at + length
    if len(data) < end:
        return None
    if form not in (b"2", b"3"):
        return None, end
    station = data[name_at:payload_at].decode("ascii", "replace")
    return Packet(station, sequence, data[payload_at:end]), end
