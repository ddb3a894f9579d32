import datetime as dt

import numpy as np
import pytest

from edge.science.attributes.calendar import calendar_columns
from edge.science.attributes.maps import DayAttributes
from edge.science.attributes.reservoir import Windows, reservoir_attributes
from survey.grid import Grid

RATE_HZ, WINDOWS = 500, Windows(slice(40, 90), slice(125, 135), slice(170, 220))
FREQUENCY_HZ = np.fft.rfftfreq(260, 1 / RATE_HZ)


def band_limited(seed, bins, delay_s=0.0):
    noise = np.fft.rfft(np.random.default_rng(seed).normal(size=(bins, 260)))
    band = np.exp(-(((FREQUENCY_HZ - 80) / 45) ** 4))
    return np.fft.irfft(noise * band * np.exp(-2j * np.pi * FREQUENCY_HZ * delay_s))


def test_a_shift_common_to_both_windows_cancels():
    above, middle, below = (band_limited(0, 20, us * 1e-6) for us in (300, 320, 340))
    monitor = np.hstack([above[:, :110], 1.07 * middle[:, 110:150], below[:, 150:]])
    columns = reservoir_attributes(band_limited(0, 20), monitor, WINDOWS, RATE_HZ)
    assert columns["time_shift_ms"] == pytest.approx(0.040, abs=0.001)
    assert columns["amplitude_pct"] == pytest.approx(7, abs=0.1)


@pytest.mark.parametrize(
    ("name", "error"),
    [
        ("time_shift_ms", "time_shift_error_ms"),
        ("amplitude_pct", "amplitude_error_pct"),
    ],
)
def test_standard_errors_match_the_scatter(name, error):
    base = band_limited(0, 1500)
    columns = reservoir_attributes(base, base + 0.02 * band_limited(1, 1500), WINDOWS, RATE_HZ)
    assert np.std(columns[name]) / np.sqrt(np.mean(columns[error] ** 2)) == pytest.approx(
        1, abs=0.2
    )
    assert columns["significant"].mean() < 0.01


def test_a_ringing_trace_is_flagged_and_never_significant():
    base, monitor = (np.sin(0.9 * np.arange(260) + phase)[None] for phase in (0, 2.5))
    monitor[:, :120] = base[:, :120]
    columns = reservoir_attributes(base, monitor, WINDOWS, RATE_HZ)
    assert (columns["cycle_skip"], columns["significant"]) == ([1], [0])


def test_the_calendar_columns_count_days_not_rows():
    def on(day, value):
        columns = {"time_shift_ms": np.array([value]), "amplitude_pct": np.array([value])}
        return DayAttributes(dt.date(2025, 1, day), Grid((0, 0), 90, 8, 1, 3), [1], columns)

    columns = calendar_columns(on(20, 21.0), [on(8, 10.0), on(13, 90.0), on(14, 1.0), on(19, 3.0)])
    assert {name: values.item() for name, values in columns.items()} == pytest.approx(
        {
            "time_shift_median_ms": 3,
            "amplitude_median_pct": 3,
            "time_shift_sliding_ms": 11,
            "amplitude_sliding_pct": 10,
        }
    )
