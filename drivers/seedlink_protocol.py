"""SeedLink 3 and 4 as bytes in and bytes out, with no sockets."""

import re
import struct
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache, partial

from drivers.interfaces import Packet
from survey.clock import to_datetime

_V3_HEADER, _V3_RECORD = 8, 512
_V3_NUMBERS = 2**24
_V4_HEADER = struct.Struct("<2sccIQB")
_MAX_PAYLOAD = 2**20
_MOST_STATIONS = 2**16
_V3_DATA = re.compile(rb"SL[0-9A-Fa-f]{6}")
# A data packet of the usual size, as its number, its counted name and its record; or else the rest.
_V4_USUAL = re.compile(
    rb"(?s)SE[23].\x00\x02\x00\x00(.{8})(%b)(.{512})|.+"
    % b"|".join(rb"\x%02x.{%d}" % (length, length) for length in range(3, 18))
)
# A third of the parser's time would go on calling the class.
_packet = partial(tuple.__new__, Packet)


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
    """Where to resume. It has a time too: given only an expired number, a server skips ahead."""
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
    packets, taken = (_parse_v4 if version == 4 else _parse_v3)(bytes(buffer))
    del buffer[:taken]
    return packets


def _parse_v3(data: bytes) -> tuple[list[Packet], int]:
    packets, size = [], _V3_HEADER + _V3_RECORD
    taken = len(data) - len(data) % size
    for at in range(0, taken, size):
        header, record = data[at : at + _V3_HEADER], data[at + _V3_HEADER : at + size]
        if _V3_DATA.fullmatch(header):
            packets.append(_packet((_v3_station(record[8:20]), int(header[2:], 16), record)))
        elif not header.startswith(b"SLINFO"):
            raise ProtocolError(f"expected a packet, got {header!r}")
    return packets, taken


@lru_cache(_MOST_STATIONS)
def _v3_station(codes: bytes) -> str:
    return (codes[10:].strip() + b"_" + codes[:5].strip()).decode("ascii", "replace")


@lru_cache(_MOST_STATIONS)
def _v4_station(counted_name: bytes) -> str:
    return counted_name[1:].decode("ascii", "replace")


def _parse_usual_v4(data: bytes) -> tuple[list[Packet], int]:
    """The usual packets that the data begins with, at twice the speed of a loop."""
    if not (found := [packet for packet in _V4_USUAL.findall(data) if packet[0]]):
        return [], 0
    numbers, names, records = zip(*found, strict=True)
    sequences = struct.unpack(f"<{len(found)}Q", b"".join(numbers))
    packets = map(_packet, zip(map(_v4_station, names), sequences, records, strict=True))
    size = len(found) * (_V4_HEADER.size - 1 + len(records[0])) + sum(map(len, names))
    return list(packets), size


def _parse_v4(data: bytes) -> tuple[list[Packet], int]:
    (packets, at), size, header_size = _parse_usual_v4(data), len(data), _V4_HEADER.size
    while (name_at := at + header_size) <= size:
        signature, form, _, length, sequence, name_length = _V4_HEADER.unpack_from(data, at)
        if signature != b"SE" or length > _MAX_PAYLOAD:
            raise ProtocolError(f"expected a packet, got {data[at : at + 16]!r}")
        payload_at = name_at + name_length
        if (end := payload_at + length) > size:
            break
        if form in b"23":
            station = data[name_at:payload_at].decode("ascii", "replace")
            packets.append(_packet((station, sequence, data[payload_at:end])))
        at = end
    return packets, at
