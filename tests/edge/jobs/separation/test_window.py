import numpy as np
import obspy
import pytest

from edge.jobs.ingest.records import Delivery
from edge.jobs.separation.read import read_window
from edge.store.store import Store
from survey.resampling import REACH, read_later
from tests.support.seismic_files import obspy_records

START = obspy.UTCDateTime(2025, 4, 1)
FIRST = int(START.timestamp) * 250


def window_from(site, *runs):
    """The first receiver's 400 samples and its lag, from runs of (start in samples, values)."""
    with Store(site) as store, store.transaction():
        delivery = Delivery(site)
        for start, values in runs:
            delivery.add(obspy_records(site.streams[0], START + start / 250, values))
        delivery.archive(store, "test")
        window = read_window(store, FIRST, 400)
    assert np.isnan(window.samples[1:]).all()
    return window.samples[0], window.lag_s[0]


def wave(start, count):
    return np.sin(0.9 * (start + np.arange(count)))


def missing(samples):
    return np.flatnonzero(np.isnan(samples)).tolist()


def test_gaps_and_impossible_values_are_missing(site):
    values = wave(-10, 310)
    values[[20, 21, 22]] = np.nan, np.inf, 1e300
    samples, _ = window_from(site, (-10, values), (302, wave(302, 200)))
    assert missing(samples) == [10, 11, 12, 300, 301]


def test_an_overlap_is_missing_only_where_it_disagrees(site):
    second = wave(200, 200)
    second[50] += 1
    samples, _ = window_from(site, (200, second), (0, wave(0, 300)))
    assert missing(samples) == [250]


def test_a_start_between_samples_is_a_lag(site):
    samples, lag_s = window_from(site, (-0.3, wave(0, 400)))
    np.testing.assert_allclose(samples, wave(0, 400), atol=1e-7)
    assert lag_s == pytest.approx(-0.0012)


@pytest.mark.parametrize("tear", [0.005, 0.4])
def test_after_a_tear_the_shorter_side_takes_the_longer_ones_times(site, tear):
    samples, lag_s = window_from(site, (0, wave(0, 250)), (250 + tear, wave(250 + tear, 150)))
    assert lag_s == 0
    assert np.nanmax(abs(samples - wave(0, 400))) < 1e-4
    assert len(missing(samples)) <= 2 * REACH


@pytest.mark.parametrize("fraction", [-0.5, 0.1, 0.5])
def test_interpolation_holds_to_four_fifths_of_nyquist(fraction):
    turn, time = np.linspace(0, 0.8 * np.pi, 50)[:, None], np.arange(100)
    expected = np.cos(turn * (time + fraction))[:, REACH:-REACH]
    np.testing.assert_allclose(read_later(np.cos(turn * time), fraction), expected, atol=1e-4)
