import struct
from contextlib import closing

import pymseed
import pytest
from hypothesis import given
from hypothesis import strategies as st

from drivers.interfaces import InstrumentError
from drivers.record_timing import Timing, timing_of
from drivers.seedlink import SeedLinkDigitiser
from drivers.seedlink_protocol import ProtocolError, Resume, station_requests, take_packets
from sim.instruments.digitiser import SimulatedDigitiser
from sim.loopback import LoopbackServer
from survey.clock import SECOND
from tests.support.instruments import RATE_HZ, START_NS, STREAMS, eventually, publish

versions = pytest.mark.parametrize("version", [3, 4])


def read(server, count, resume, streams=STREAMS):
    packets = []
    with closing(SeedLinkDigitiser(server.server.address, streams, resume, 20)) as client:
        eventually(lambda: packets.extend(client.read(0.1)) or len(packets) >= count)
    return client, packets


@versions
@pytest.mark.parametrize(
    ("sequence", "first_second"),
    [(2**24 + 1, 2), (5000, 1), (None, 1)],
    ids=["by number, across the wrap", "by time, when the number expired", "by time alone"],
)
def test_resuming(version, sequence, first_second):
    with closing(SimulatedDigitiser(STREAMS, RATE_HZ, version, first_sequence=2**24 - 4)) as server:
        publish(server, range(4))
        resume = dict.fromkeys(["GT_A", "GT_B"], Resume(sequence, START_NS + SECOND))
        expected = server.held_records()[3 * first_second :]
        client, packets = read(server, len(expected), resume)
    assert client.version == version
    assert [packet.record for packet in packets] == expected
    assert {packet.station for packet in packets} == {"GT_A", "GT_B"}


@versions
def test_an_unknown_station_costs_only_itself(version):
    with closing(SimulatedDigitiser(STREAMS, RATE_HZ, version)) as server:
        publish(server, [0])
        client, packets = read(server, 1, {"GT_B": Resume(None, 0)}, ["GT.X..GDH", STREAMS[2]])
        assert ([p.station for p in packets], len(client.refused)) == (["GT_B"], 1)
        with pytest.raises(InstrumentError, match="none of the site's stations"):
            read(server, 1, {}, ["GT.X..GDH"])


def test_the_commands_are_spelled_as_the_specifications_say():
    resume = {"GT_B": Resume(2**24 - 1, START_NS)}
    assert list(station_requests(3, STREAMS[2:], resume)) == [
        ["STATION B GT", "SELECT 00GDH", "DATA 000000 2025,06,15,15,06,40"]
    ]
    assert list(station_requests(4, STREAMS[2:], resume)) == [
        ["STATION GT_B", "SELECT 00_G_D_H", "DATA 16777216 2025-06-15T15:06:40Z"]
    ]


@given(
    st.lists(st.tuples(st.sampled_from("23J"), st.integers(0, 20), st.sampled_from([5, 512]))),
    st.integers(1, 3000),
)
def test_packets_may_arrive_in_any_pieces(shapes, size):
    stream, sent = b"", []
    for number, (form, letters, length) in enumerate(shapes, 2**63):
        name, record = "S" * letters, (b"\nSE2D\0\2\0\0" * 60)[:length]
        stream += struct.pack("<2sccIQB", b"SE", form.encode(), b"D", length, number, letters)
        stream += name.encode() + record
        sent += [(name, number, record)] * (form != "J")
    buffer, packets = bytearray(), []
    for first in range(0, len(stream), size):
        buffer += stream[first : first + size]
        packets += take_packets(4, buffer)
    assert (packets, buffer) == (sent, b"")


@versions
def test_noise_is_a_protocol_error(version):
    with pytest.raises(ProtocolError):
        take_packets(version, bytearray(b"?" * 600))


@pytest.mark.parametrize(
    ("greeting", "cause"), [(b"", "timed out"), (b"SSH-2.0\r\n\r\n", "not a SeedLink server")]
)
def test_a_wrong_or_mute_server_is_named(greeting, cause):
    def serve(client):
        client.sendall(greeting)
        while client.recv(100):
            pass

    with closing(LoopbackServer(serve)) as server, pytest.raises(InstrumentError, match=cause):
        SeedLinkDigitiser(server.address, STREAMS, {}, 20 if greeting else 0.2)


@pytest.mark.parametrize("format_version", [2, 3])
@pytest.mark.parametrize(("quality_pct", "doubtful"), [(100, False), (10, True)])
def test_timing_quality(format_version, quality_pct, doubtful):
    record = pymseed.MS3Record(reclen=512, encoding=pymseed.DataEncoding.INT32)
    record.formatversion, record.sourceid = format_version, "FDSN:GT_A__G_D_H"
    record.samprate, record.starttime = 1, START_NS
    record.extra = f'{{"FDSN": {{"Time": {{"Quality": {quality_pct}}}}}}}'
    (packed,) = record.generate([1, 2, 3], "i")
    assert timing_of(packed) == Timing(START_NS, START_NS + 2 * SECOND, doubtful)
    assert timing_of(bytes(512)) is None
