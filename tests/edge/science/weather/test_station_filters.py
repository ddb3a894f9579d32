import numpy as np
import pytest

from edge.science.weather.kernels import delay_traces
from edge.science.weather.station_filters import Term, filtered, fit_filters
from tests.support.closed_form_line import GATHERS, RATE_HZ, traces


def test_each_sample_is_delayed_by_its_own_time():
    time = np.arange(200, dtype=np.float32)[None]
    delay = 5 + time / 70
    delayed = delay_traces(np.sin(1.5 * time), delay)
    assert delayed[0, 20:-10] == pytest.approx(np.sin(1.5 * (time - delay))[0, 20:-10], abs=0.01)


def test_each_stations_taps_are_found_and_a_silent_station_has_none():
    rng, sources = np.random.default_rng(0), GATHERS.sources
    terms = [Term(rng.standard_normal(GATHERS.target.shape, np.float32), range(-2, 4))]
    taps = rng.standard_normal((6, 6), np.float32)
    wanted = filtered(terms, [taps], sources)
    assert wanted[0, 10:20] == pytest.approx(
        np.convolve(terms[0].traces[0], taps[0])[12:22], abs=1e-5
    )
    [found] = fit_filters(wanted, terms, GATHERS.target * (sources.station > 0)[:, None], sources)
    assert found[1:] == pytest.approx(taps[1:], abs=1e-3)
    assert not found[0].any()


def test_traces_go_back_to_shots_as_they_came():
    base = traces(np.full(6, 0.008))
    again = GATHERS.from_shots(GATHERS.to_shots(base))
    late = slice(round(0.3 * RATE_HZ), -20)
    assert again[:, late] == pytest.approx(base[:, late], abs=0.01 * float(base[:, late].std()))
