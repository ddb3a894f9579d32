import datetime as dt
from pathlib import Path

import numpy as np
import obspy
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from survey.errors import InputError
from survey.formats.seismic_files import read_gather
from tests.support.seismic_files import patch, write_seg2

TRACES = np.arange(-12, 12).reshape(2, 12)
PLAIN = [{"SAMPLE_INTERVAL": 0.001, "RECEIVER_LOCATION": x} for x in (2, 4)]

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning:obspy.io.seg2")


@pytest.fixture
def path(tmp_path):
    return tmp_path / "1.dat"


def samples(path):
    gather = read_gather(path)
    return gather.read(np.arange(len(gather.live)))


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("code", [1, 2, 4, 5])
def test_sample_formats_in_either_byte_order(path, code, order):
    write_seg2(path, TRACES, PLAIN, order=order, code=code)
    np.testing.assert_array_equal(samples(path), TRACES)
    np.testing.assert_array_equal([trace.data for trace in obspy.read(path, "SEG2")], TRACES)


def test_a_real_recorder_with_packed_samples():
    path = Path(obspy.__file__).parent / "io/seg2/tests/data/20180307_031245000.0.seg2"
    (trace,), gather = obspy.read(path), read_gather(path)
    one_shot = trace.data * trace.stats.calib / int(trace.stats.seg2.STACK)
    np.testing.assert_allclose(samples(path)[0], one_shot, rtol=1e-6)
    assert (gather.day, gather.interval_s) == (dt.date(2018, 3, 7), 125e-6)
    assert (gather.delay_s[0], gather.source[0, 0], gather.receiver[0, 0]) == (-0.01, 1000, 1004)


def test_keywords(path):
    own = {"sample_interval": "0,0005", "DELAY": -0.02, "DESCALING_FACTOR": 3, "STACK": 2}
    common = {"UNITS": "FEET", "SOURCE_LOCATION": "10 20 -5", "ACQUISITION_DATE": "7/MAR/2025"}
    gather = read_gather(write_seg2(path, TRACES, [own, own], common))
    np.testing.assert_array_equal(samples(path), 1.5 * TRACES)
    np.testing.assert_allclose(gather.source[1], [3.048, 6.096, 1.524])
    assert (gather.interval_s, gather.delay_s[0], gather.day) == (5e-4, -0.02, dt.date(2025, 3, 7))


def test_a_date_that_could_be_either_is_no_date(path):
    write_seg2(path, TRACES, PLAIN, {"ACQUISITION_DATE": "03/07/2025"})
    assert read_gather(path).day is None


def test_auxiliary_and_dead_traces(path):
    kinds = [{"TRACE_TYPE": kind} for kind in ("UPHOLE", "DEAD", "SEISMIC_DATA")]
    write_seg2(path, np.ones((3, 4)), kinds, {"SAMPLE_INTERVAL": 0.001})
    assert read_gather(path).numbers.tolist() == [2, 3]
    np.testing.assert_array_equal(samples(path)[:, 0], [np.nan, 1])


@pytest.mark.parametrize(
    ("second", "message"),
    [
        ({"SAMPLE_INTERVAL": 0.002}, "disagree about the sample interval"),
        ({"DELAY": "soon"}, "trace 2: DELAY is 'soon', which is not a number"),
    ],
)
def test_refusals(path, second, message):
    with pytest.raises(InputError, match=message):
        read_gather(write_seg2(path, TRACES, [PLAIN[0], second]))


def test_a_header_that_lies_about_its_samples(path):
    first_trace = write_seg2(path, TRACES, PLAIN).read_bytes().index(b"\x22\x44")
    patch(path, first_trace + 9, "<I", 2**32 - 1)
    with pytest.raises(InputError, match="the limit is 1,000,000"):
        read_gather(path)


def test_every_truncation_is_refused(path):
    data = write_seg2(path, TRACES, PLAIN).read_bytes()
    for size in range(4, len(data)):
        path.write_bytes(data[:size])
        with pytest.raises(InputError, match="truncated"):
            read_gather(path)


@settings(max_examples=300)
@given(st.dictionaries(st.integers(4, 299), st.integers(0, 255), max_size=4))
def test_any_damage_gives_traces_or_a_message(tmp_path_factory, changes):
    path = write_seg2(tmp_path_factory.getbasetemp() / "any.seg2", TRACES, PLAIN)
    for offset, value in changes.items():
        patch(path, offset + 1, "B", value)
    try:
        outcome = samples(path)
    except InputError as error:
        outcome = error.path
    assert outcome is path or not np.isinf(outcome).any()
