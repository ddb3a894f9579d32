import datetime as dt
import struct
import tracemalloc

import numpy as np
import obspy
import pytest
import segyio
from hypothesis import given, settings
from hypothesis import strategies as st

from survey.errors import InputError
from survey.formats.seismic_files import read_gather
from tests.support.seismic_files import patch, write_with_segyio

TRACES = np.arange(-60, 60).reshape(3, 40)
PLACED = {73: 1234, 77: -5678, 49: 25, 81: [10, 20, 30], 85: 7, 41: -6}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "shots.sgy"


def samples(path):
    gather = read_gather(path)
    return gather.read(np.arange(len(gather.live)))


@pytest.mark.parametrize("endian", ["big", "little"])
@pytest.mark.parametrize("code", [1, 2, 3, 5, 6, 8, 9, 10, 11, 12, 16])
def test_every_sample_format_in_either_byte_order(path, code, endian):
    traces = abs(TRACES) if code >= 10 else TRACES
    write_with_segyio(path, traces, PLACED, format=code, endian=endian)
    np.testing.assert_array_equal(samples(path), traces)
    assert read_gather(path).source[0].tolist() == [1234, -5678, 25]


@pytest.mark.parametrize("endian", ["big", "little"])
def test_three_byte_integers(path, endian):
    values = [-(2**23), -1, 70_000, 2**23 - 1]
    write_with_segyio(path, [[0] * 4], endian=endian)
    packed = b"".join(value.to_bytes(3, endian, signed=True) for value in values)
    path.write_bytes(path.read_bytes()[:3840] + packed)
    patch(path, 3225, ">H" if endian == "big" else "<H", 7)
    assert samples(path).tolist() == [values]


@given(st.lists(st.floats(-(2.0**50), 2.0**50, width=32, allow_subnormal=False), min_size=2))
def test_ibm_floats_are_what_segyio_reads(tmp_path_factory, values):
    path = write_with_segyio(tmp_path_factory.getbasetemp() / "ibm.sgy", [values], format=1)
    with segyio.open(path, ignore_geometry=True) as file:
        np.testing.assert_array_equal(samples(path), file.trace.raw[:])


@pytest.mark.filterwarnings("ignore:CREATING TRACE HEADER")
@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize(("code", "kind"), [(1, "f4"), (2, "i4"), (3, "i2"), (5, "f4")])
def test_files_that_obspy_wrote(path, code, kind, order):
    stats = {"delta": 0.002, "starttime": obspy.UTCDateTime(2024, 12, 31, 8)}
    stream = obspy.Stream([obspy.Trace(trace.astype(kind), stats) for trace in TRACES])
    stream.write(str(path), "SEGY", data_encoding=code, byteorder=order)
    np.testing.assert_array_equal(samples(path), TRACES)
    assert (read_gather(path).day, read_gather(path).interval_s) == (dt.date(2024, 12, 31), 0.002)


def test_an_integer_trace_is_weighted(path):
    write_with_segyio(path, TRACES, {169: [0, 1, 4]}, format=3)
    np.testing.assert_array_equal(samples(path), TRACES / [[1], [2], [16]])


@pytest.mark.parametrize("stated", [2, -1])
def test_extended_text_headers(path, stated):
    write_with_segyio(path, TRACES, ext_headers=2)
    patch(path, 3505, ">h", stated)
    patch(path, 6801, "16s", "((SEG: EndText))".encode("cp500"))
    np.testing.assert_array_equal(samples(path), TRACES)


def test_rubbish_in_fields_that_revision_0_left_free(path):
    write_with_segyio(path, TRACES, {109: 8, 215: 77})
    patch(path, 3261, "240s", b"\x07" * 240)
    patch(path, 3505, "96s", b"\x01" * 96)
    np.testing.assert_array_equal(samples(path), TRACES)
    assert read_gather(path).delay_s[0] == 0.008


def test_revision_2_with_an_extra_header_and_a_trailer(path):
    write_with_segyio(path, TRACES[:1], PLACED | {81: 10}, {3501: 2})
    data = path.read_bytes()
    path.write_bytes(data[:3840] + bytes(240) + data[3840:] + b" " * 3200)
    for field in ((3507, ">I", 1), (3529, ">i", 1), (3273, ">d", 62.5), (3840 + 97, ">d", 1234.25)):
        patch(path, *field)
    np.testing.assert_array_equal(samples(path), TRACES[:1])
    assert (read_gather(path).interval_s, read_gather(path).source[0, 0]) == (62.5e-6, 1234.25)


@pytest.mark.parametrize(("scalar", "factor"), [(0, 1), (1, 1), (-1, 1), (10, 10), (-100, 0.01)])
def test_each_scalar_applies_to_its_own_fields(path, scalar, factor):
    def read(byte):
        gather = read_gather(write_with_segyio(path, TRACES, {**PLACED, 109: 40, byte: scalar}))
        return np.array([*gather.source[0], *gather.receiver[0], gather.delay_s[0]])

    plain = np.array([1234, -5678, 25, 10, 7, 6, 0.04])
    for byte, scaled in ((71, [0, 1, 3, 4]), (69, [2, 5]), (215, [6])):
        expected = plain.copy()
        expected[scaled] *= factor
        np.testing.assert_allclose(read(byte), expected, rtol=1e-12)


def test_feet(path):
    gather = read_gather(write_with_segyio(path, TRACES, PLACED, {3255: 2}))
    np.testing.assert_allclose(gather.receiver[0], [3.048, 2.1336, 1.8288])


@pytest.mark.parametrize(("binary", "trace"), [(500, 0), (0, 500), (500, 500)])
def test_an_interval_in_either_header(path, binary, trace):
    write_with_segyio(path, TRACES, {117: trace}, {3217: binary})
    assert read_gather(path).interval_s == 0.0005


# 140 samples make a trace exactly two of the real ones long.
@pytest.mark.parametrize(("binary", "trace"), [(0, 40), (40, 0), (462, 40), (40, 462), (140, 40)])
def test_the_size_settles_the_sample_count(path, binary, trace):
    traces = np.vstack([TRACES, TRACES])
    write_with_segyio(path, traces, {115: trace, 117: 2000}, {3221: binary})
    np.testing.assert_array_equal(samples(path), traces)


def test_traces_of_unequal_length_are_cut_to_the_shortest(path):
    write_with_segyio(path, TRACES, {115: [40, 40, 31]})
    path.write_bytes(path.read_bytes()[:-36])
    np.testing.assert_array_equal(samples(path), TRACES[:, :31])


def test_auxiliary_traces_are_left_out_and_bad_ones_are_missing(path):
    traces = np.ones((7, 5))
    traces[4:, 2] = np.nan, np.inf, 1e30
    write_with_segyio(path, traces, {29: [6, 11, 2, 0, 1, 1, 1], 117: [125, 0, 0, 0, 0, 0, 0]})
    assert read_gather(path).numbers.tolist() == [2, 3, 4, 5, 6, 7]
    assert np.isnan(samples(path)).mean(axis=1).tolist() == [0, 1, 0, 1, 1, 1]


@pytest.mark.parametrize(
    ("year", "day", "date"),
    [(2024, 366, dt.date(2024, 12, 31)), (25, 32, dt.date(2025, 2, 1)), (2025, 366, None)],
)
def test_dates(path, year, day, date):
    assert read_gather(write_with_segyio(path, TRACES, {157: year, 159: day})).day == date


@pytest.mark.parametrize(
    ("headers", "doubt"),
    [
        ({89: 3}, "in degrees"),
        ({71: 82}, "scalar (byte 71) is 82"),
        ({71: 100, 77: 583_500_000}, "sign wrong"),
        ({157: 2025, 159: [1, 1, 2]}, "2 days"),
    ],
)
def test_implausible_headers_are_doubted(path, headers, doubt):
    (found,) = read_gather(write_with_segyio(path, TRACES, PLACED | headers)).doubts
    assert doubt in found


@pytest.mark.parametrize(
    ("headers", "binary", "size", "message"),
    [
        ({}, {}, 4700, "at 40 samples a trace, it ends 300 bytes into trace 3"),
        ({}, {}, 3600, "no trace after its headers"),
        ({}, {}, 100, "only 100 bytes"),
        ({117: 4000}, {}, None, "disagree about the sample interval: 2 and 4 ms"),
        ({}, {3217: 0}, None, "no header gives a sample interval"),
        ({}, {3221: 0}, None, "no header gives the number of samples"),
        ({}, {3225: 4}, None, "no known sample format"),
        ({29: 2}, {}, None, "every trace is marked as dead"),
        ({109: 5, 215: 3}, {3501: 1}, None, "time scalar"),
    ],
)
def test_refusals(path, headers, binary, size, message):
    path.write_bytes(write_with_segyio(path, TRACES, headers, binary).read_bytes()[:size])
    with pytest.raises(InputError, match=rf"shots\.sgy: .*{message}"):
        read_gather(path)


def test_a_file_that_shrinks_while_it_is_read(path):
    gather = read_gather(write_with_segyio(path, TRACES))
    path.write_bytes(path.read_bytes()[:-4])
    with pytest.raises(InputError, match="cut short"):
        gather.read(np.arange(3))


@pytest.mark.parametrize(
    ("field", "size", "message"),
    [
        ((3269, ">I", 2**32 - 1), 5000, "4,294,967,295 samples a trace; the limit is 1,000,000"),
        ((3513, ">Q", 2**60), None, "it holds 3 of its"),
        ((3507, ">I", 2**31), None, "no trace after"),
        ((3505, ">h", 32_767), None, "no trace after"),
        ((3221, ">H", 40), 3600 + 400 * 10**7, "10,000,000 traces; the limit is 2,000,000"),
        ((3221, ">H", 60_000), 3600 + 240_240 * 20_000, "1,200,000,000 samples; the limit"),
    ],
)
def test_sizes_past_the_limits_cost_no_memory(path, field, size, message):
    patch(write_with_segyio(path, 0 * TRACES, binary={3501: 2}), *field)
    with path.open("ab") as file:
        file.truncate(size)
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=message):
            read_gather(path)
        assert tracemalloc.get_traced_memory()[1] < 1e6
    finally:
        tracemalloc.stop()


@settings(max_examples=300)
@given(
    st.integers(0, 2),
    st.dictionaries(st.integers(1600, 1919), st.integers(-(2**15), 2**15 - 1), max_size=30),
    st.none() | st.integers(0, 4800),
)
def test_any_damage_gives_traces_or_a_message(tmp_path_factory, revision, changes, size):
    path = tmp_path_factory.getbasetemp() / "any.sgy"
    data = bytearray(write_with_segyio(path, TRACES, PLACED, {3501: revision}).read_bytes())
    for word, value in changes.items():
        struct.pack_into(">h", data, 2 * word, value)
    path.write_bytes(data[:size])
    try:
        outcome = samples(path)
    except InputError as error:
        outcome = error.path
    assert outcome is path or not np.isinf(outcome).any()


@pytest.mark.parametrize("name", ["f3", "delay-scalar", "multi-text", "shot-gather"])
def test_real_files_read_as_segyio_reads_them(shared, name):
    path = shared / "real" / "segy" / f"{name}.sgy"
    with segyio.open(path, ignore_geometry=True) as file:
        np.testing.assert_array_equal(samples(path), file.trace.raw[:])
        assert 1e3 * read_gather(path).delay_s[0] == pytest.approx(file.samples[0])
