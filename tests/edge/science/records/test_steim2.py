"""The short cut must agree with libmseed wherever it does not stand aside."""

import io

import numpy as np
import obspy
import pytest

from edge.jobs.ingest.records import Delivery
from edge.jobs.separation.read import read_plain_window, read_window
from edge.science.records.steim2 import index_records
from edge.store.store import Store
from survey.clock import SECOND
from survey.formats import mseed

STREAM, RATE, START_NS = "GT.H1.00.GDH", 250, 1_900_000_000 * SECOND


def counts(length=2000, seed=1):
    """Differences of every width that Steim-2 has."""
    rng = np.random.default_rng(seed)
    bits = np.repeat(rng.permutation(28), -(-length // 28))[:length]
    return rng.integers(-(2**bits), 2**bits).astype(np.int32)


def by_short_cut(data, length):
    samples = np.full((1, length), np.nan, np.float32)
    if (records := index_records(data, (STREAM,), RATE)) is None:
        return None
    place = np.cumsum(records.count) - records.count
    is_sound = records.unpack_into(samples, place, np.arange(len(place)))
    assert is_sound == records.are_sound()
    return (records.start_ns[0], samples[0]) if is_sound else None


def by_obspy(samples, start_ns, **options):
    codes = dict(zip(("network", "station", "location", "channel"), STREAM.split("."), strict=True))
    header = {"sampling_rate": RATE, "starttime": obspy.UTCDateTime(ns=start_ns)}
    obspy.Trace(samples, codes | header).write(file := io.BytesIO(), "MSEED", **options)
    return file.getvalue()


@pytest.mark.parametrize("late_ns", [0, 1_234_000, 1_277_000])
@pytest.mark.parametrize("record_bytes", [256, 512, 4096])
def test_it_reads_what_two_libraries_write(late_ns, record_bytes):
    samples, start_ns = counts(), START_NS + late_ns
    ours = b"".join(mseed.encode(mseed.Segment(STREAM, start_ns, RATE, samples), record_bytes))
    for data in (ours, by_obspy(samples, start_ns, encoding="STEIM2", reclen=record_bytes)):
        found_ns, found = by_short_cut(data, len(samples))
        assert found_ns == start_ns
        np.testing.assert_array_equal(found, samples.astype(np.float32))


@pytest.mark.parametrize("options", [{"encoding": "STEIM1"}, {"byteorder": "<"}])
def test_it_stands_aside_for_other_encodings(options):
    assert by_short_cut(by_obspy(counts(), START_NS, **{"encoding": "STEIM2"} | options), 9) is None


def test_whatever_it_takes_after_a_flipped_bit_libmseed_reads_alike():
    segment = mseed.Segment(STREAM, START_NS + 1_234_000, RATE, counts(60))
    (record,), taken = mseed.encode(segment, 256), 0
    for bit in range(8 * len(record)):
        data = bytearray(record)
        data[bit // 8] ^= 1 << bit % 8
        if found := by_short_cut(bytes(data), 60):
            (theirs,), taken = mseed.decode(bytes(data)), taken + 1
            assert (theirs.stream, theirs.start_ns, theirs.rate_hz) == (STREAM, found[0], RATE)
            live = found[1][np.isfinite(found[1])]
            np.testing.assert_array_equal(live, theirs.samples[:60].astype(np.float32))
    assert 0 < taken < 4 * len(record)


@pytest.mark.parametrize(
    ("second_ns", "second_seed", "is_plain"),
    [
        pytest.param(8 * SECOND, 2, True, id="follows on"),
        pytest.param(9 * SECOND, 2, True, id="gap"),
        pytest.param(0, 1, True, id="repeat"),
        pytest.param(10**17, 2, True, id="wild clock"),
        pytest.param(7 * SECOND, 2, False, id="disagreement"),
        pytest.param(8 * SECOND + 300_000, 2, False, id="tear"),
    ],
)
def test_a_plain_window_is_the_general_one(site, second_ns, second_seed, is_plain):
    delivery = Delivery(site)
    for after_ns, seed in ((0, 1), (second_ns, second_seed)):
        lagging = zip(site.streams, (0, 1_100_000, -2_000_000, 2_000_000), strict=False)
        segments = (
            mseed.Segment(stream, START_NS + after_ns + lag_ns, RATE, counts(seed=seed))
            for stream, lag_ns in lagging
        )
        delivery.add(b"".join(record for s in segments for record in mseed.encode(s, 512)))
    with Store(site) as store:
        with store.transaction():
            delivery.archive(store, "test")
        span = START_NS * RATE // SECOND + 333, 3000
        plain, general = read_plain_window(store, *span), read_window(store, *span)
    assert (plain is not None) == is_plain
    if plain:
        np.testing.assert_array_equal(plain.samples, general.samples)
        np.testing.assert_array_equal(plain.lag_s, general.lag_s)
