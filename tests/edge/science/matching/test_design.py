"""Matching against closed forms: known filters on band-limited noise."""

import numpy as np
import pytest
from scipy.signal.windows import tukey

from edge.science.attributes.repeatability import nrms_pct
from edge.science.matching.design import design_matching
from edge.science.matching.terms import groupings_of
from edge.science.matching.window import DesignWindow

RATE, LENGTH, PERIOD = 500, 600, 1024
HZ = np.fft.rfftfreq(PERIOD, 1 / RATE)
BAND = np.sin(np.pi / 2 * np.interp(HZ, [5, 25, 120, 160], [0, 1, 1, 0])) ** 2
SOURCE, RECEIVER = np.divmod(np.arange(6 * 24), 24)
INSIDE, LATER = slice(60, 200), slice(220, 360)


def places(x):
    return np.column_stack([x, 0 * x, 0 * x])


GROUPS = {"survey": 0 * SOURCE} | groupings_of(places(40.0 * SOURCE + 5), places(10.0 * RECEIVER))


@pytest.fixture
def rng():
    return np.random.default_rng(3)


def noise(rng):
    return np.fft.rfft(rng.standard_normal((len(SOURCE), PERIOD))) * BAND


def recorded(spectra):
    return np.fft.irfft(spectra)[:, :LENGTH].astype(np.float32)


def disturbance(rng, groups, gain, delay_s, degrees):
    a, b, c = rng.uniform(-1, 1, (3, groups.max() + 1, 1))
    response = (1 + gain * a) * np.exp(1j * np.radians(degrees * c) - 2j * np.pi * HZ * delay_s * b)
    return response[groups]


def match(base, monitor, groups=GROUPS):
    window = DesignWindow(np.full(len(base), INSIDE.start), INSIDE.stop - INSIDE.start)
    matching = design_matching(window.cut(base), monitor, window, groups)
    return matching.filters(groups).apply(monitor), matching


def worst_later(truth, matched):
    return nrms_pct(truth[:, LATER], matched[:, LATER]).max()


@pytest.mark.parametrize(("delay_s", "degrees"), [(0.003, 20), (0.02, 180)])
def test_gain_delay_and_phase_of_every_station_are_undone(rng, delay_s, degrees):
    earth = noise(rng)
    ends = [disturbance(rng, end, 0.3, delay_s, degrees) for end in (SOURCE, RECEIVER)]
    matched, _ = match(recorded(earth), recorded(earth * ends[0] * ends[1]))
    assert worst_later(recorded(earth), matched) < 1


def test_a_sensor_with_another_resonance_is_matched(rng):
    earth, s = noise(rng), 1j * HZ
    old, new = (s**2 / (s**2 + 2 * h * f * s + f**2) for f, h in ((10, 0.7), (28, 0.45)))
    monitor = recorded(earth * np.where((RECEIVER == 7)[:, None], new, old))
    base = recorded(earth * old)
    assert worst_later(base, monitor) > 30
    assert worst_later(base, match(base, monitor)[0]) < 5


@pytest.mark.parametrize("term", ["offset", "midpoint"])
def test_a_change_with_offset_or_midpoint_is_given_to_that_term(rng, term):
    earth = noise(rng)
    monitor = recorded(earth * disturbance(rng, GROUPS[term], 0.1, 0.0005, 5))
    matched, matching = match(recorded(earth), monitor)
    assert worst_later(recorded(earth), matched) < 2
    assert max(matching.terms, key=lambda name: abs(matching.terms[name]).mean()) == term


def test_a_change_below_the_window_is_kept(rng):
    earth, change = recorded(noise(rng)), np.zeros(LENGTH, np.float32)
    change[LATER] = 0.1 * tukey(LATER.stop - LATER.start)
    truth = earth * (1 + change)
    assert worst_later(truth, match(earth, 0.6 * truth)[0]) < 0.1


def test_noise_neither_shrinks_the_monitor_nor_is_fitted(rng):
    earth = noise(rng)
    base, monitor = (recorded(earth + 0.5 * noise(rng)) for _ in range(2))
    matched, _ = match(base, monitor)
    assert matched.std() / monitor.std() == pytest.approx(1, abs=0.02)
    assert np.median(nrms_pct(monitor, matched)) < 5


def test_a_stack_gets_one_filter_and_a_shift_and_gain_for_each_trace(rng):
    earth, traces = noise(rng), np.arange(len(SOURCE))
    groups = {"survey": 0 * traces} | groupings_of(places(8.0 * traces), places(8.0 * traces))
    assert list(groups) == ["survey", "trace"]
    wavelet = np.exp(-HZ / 150 + 1j * (HZ / 120) ** 2)
    monitor = recorded(earth * wavelet * disturbance(rng, traces, 0.4, 0.006, 0))
    assert worst_later(recorded(earth), match(recorded(earth), monitor, groups)[0]) < 2


@pytest.mark.parametrize(("base_unit", "monitor_unit"), [(1e-15, 1e12), (1e14, 1e-14)])
def test_units_do_not_matter(rng, base_unit, monitor_unit):
    earth = recorded(noise(rng))
    matched, _ = match(earth * base_unit, earth * monitor_unit)
    assert worst_later(earth, matched / base_unit) < 0.1


def test_a_lone_spike_is_matched():
    spikes = np.zeros((len(SOURCE), LENGTH), np.float32)
    spikes[:, 120] = 1
    np.testing.assert_allclose(match(spikes, 3 * np.roll(spikes, 2, axis=1))[0], spikes, atol=1e-3)
