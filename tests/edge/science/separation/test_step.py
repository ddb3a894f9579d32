"""One step over an earth of pure delays, whose answer to any tone is known in closed form."""

import numpy as np
import pytest

from edge.science.separation.step import separate
from edge.science.separation.window import Window

RATE, PERIOD, STEP, BURST = 500, 250, 6000, 5700
DELAYS = np.array([[10, 35, 80, 200], [60, 5, 120, 31]])
GAINS = np.array([[1.0, -0.5, 0.25, 0.4], [0.3, 0.8, -0.6, 0.5]])
NOISE = 0.01
TIME = np.arange(-PERIOD, STEP)


def burst(line, start=0, stop=BURST, ramp=1, harmonic=0.0):
    phase = 2 * np.pi * line * (TIME - start) / PERIOD
    envelope = np.clip(np.minimum(TIME - start, stop - TIME) / ramp, 0, 1)
    return 100 * envelope * (np.sin(phase) + harmonic * np.sin(2 * phase))


def ground(seed=1):
    return np.random.default_rng(seed).normal(0, NOISE, (DELAYS.shape[1], TIME.size))


def split(drives, passive, pilots=None, lag_s=(0,) * 6):
    heard = passive.copy()
    for drive, delays, gains in zip(drives, DELAYS, GAINS, strict=True):
        for row, delay, gain in zip(heard, delays, gains, strict=True):
            row[delay:] += gain * drive[:-delay]
    monitors = np.array(drives if pilots is None else pilots)
    monitors = monitors + np.random.default_rng(9).normal(0, 1e-3, monitors.shape)
    window = Window(0, np.vstack([heard, monitors]).astype(np.float32), np.array(lag_s, float))
    return separate(window, len(heard), np.arange(2), PERIOD, PERIOD / RATE)


def truth(measured):
    delay = DELAYS[measured.source] / PERIOD
    return GAINS[measured.source] * np.exp(-2j * np.pi * measured.line * delay)


def assert_exact(separated, expected):
    assert [(m.source, m.line) for m in separated.measurements] == expected
    for measured in separated.measurements:
        np.testing.assert_allclose(measured.response, truth(measured), atol=3e-5)


def leftover(separated, passive):
    return separated.passive.samples - passive[:, PERIOD:]


def assert_clean(separated, passive, coverage):
    error = leftover(separated, passive)
    assert np.nanmax(abs(error)) < NOISE
    assert np.isfinite(error).mean() >= coverage


def test_responses_are_the_closed_form_and_harmonics_leave_the_passive():
    separated = split([burst(20, harmonic=0.01), burst(33, start=12)], ground())
    assert_exact(separated, [(0, 20), (1, 33)])
    assert_clean(separated, ground(), 0.9)
    assert separated.measurements[0].pilot_peak == pytest.approx(100, rel=1e-4)


def test_the_variance_is_that_of_the_error():
    ratios = [
        abs(m.response - truth(m)) ** 2 / m.variance
        for seed in range(30)
        for m in split([burst(20), burst(33)], ground(seed)).measurements
    ]
    assert 0.75 < np.mean(ratios) < 1.4


def test_a_channel_that_samples_late_is_turned_back():
    lag_s = np.array([4e-4, 0, 0, 0, 0, 0])
    measured = split([burst(20), burst(33)], ground(), lag_s=lag_s).measurements[0]
    turn = np.exp(-2j * np.pi * 40 * lag_s[:4])
    np.testing.assert_allclose(measured.response, truth(measured) * turn, atol=3e-5)


def test_a_truck_in_one_period_costs_nothing_and_stays_in_the_passive():
    passive = ground()
    passive[:, 2050:2200] *= 3000
    separated = split([burst(20), burst(33)], passive)
    assert_exact(separated, [(0, 20), (1, 33)])
    assert_clean(separated, passive, 0.9)


def test_a_gap_stays_a_gap_and_a_dead_channel_measures_nothing():
    passive = ground()
    passive[0, 1000:1700] = passive[3] = np.nan
    separated = split([burst(20), burst(33)], passive)
    for measured in separated.measurements:
        np.testing.assert_allclose(measured.response[:3], truth(measured)[:3], atol=3e-5)
        assert np.isnan(measured.response[3])
    assert np.isnan(separated.passive.samples[np.isnan(passive[:, PERIOD:])]).all()
    assert_clean(separated, passive, 0.64)


def test_a_gap_in_a_pilot_costs_no_measurement():
    drives = [burst(20), burst(33)]
    pilots = np.array(drives)
    pilots[0, 3000:3100] = np.nan
    separated = split(drives, ground(), pilots)
    assert {m.source for m in separated.measurements} == {0, 1}
    for measured in separated.measurements:
        np.testing.assert_allclose(measured.response, truth(measured), atol=5e-5)
    assert_clean(separated, ground(), 0.85)


@pytest.mark.parametrize("ramp", [100, 400, 1000])
def test_a_late_ramped_burst_from_another_sequencer(ramp):
    separated = split([burst(20, 333, 5500, ramp), burst(33, 410, 5600, ramp)], ground())
    assert_exact(separated, [(0, 20), (1, 33)])
    assert_clean(separated, ground(), 0.5)


def test_a_source_that_stops_early_is_measured_while_it_played():
    separated = split([burst(20), burst(33, stop=2500)], ground())
    assert_exact(separated, [(0, 20), (1, 33), (0, 20)])
    assert_clean(separated, ground(), 0.85)


def test_a_source_without_its_pilot_is_not_measured_but_leaves_the_passive():
    drives = [burst(20), burst(33, harmonic=0.01)]
    separated = split(drives, ground(), [drives[0], np.full(TIME.size, np.nan)])
    assert_exact(separated, [(0, 20)])
    assert_clean(separated, ground(), 0.9)


def test_a_pilot_that_is_lost_midway_leaves_no_tone_in_the_passive():
    drives = [burst(20), burst(33)]
    pilots = np.array(drives)
    pilots[1, 3000:] = np.nan
    assert_clean(split(drives, ground(), pilots), ground(), 0.85)


def test_with_no_pilot_at_all_nothing_is_called_clean():
    separated = split([burst(20), burst(33)], ground(), np.full((2, TIME.size), np.nan))
    assert not separated.measurements
    assert np.isnan(separated.passive.samples).all()


def test_silence_passes_untouched():
    separated = split(np.zeros((2, TIME.size)), ground())
    assert not separated.measurements
    np.testing.assert_array_equal(separated.passive.samples, ground()[:, PERIOD:].astype("f4"))


@pytest.mark.parametrize("mains_hz", [50.02, 50.07, 49.9])
def test_a_line_on_the_mains_is_judged_by_the_hum_that_each_channel_has(mains_hz):
    passive = ground()
    passive[0] += np.sin(2 * np.pi * mains_hz * TIME / RATE)
    on_mains, elsewhere = split([burst(25), burst(33)], passive).measurements
    assert on_mains.variance[0] > 1000 * elsewhere.variance[0]
    # Hum that hardly turns in a step is noticed, but most of it cannot be told from the answer.
    if abs(mains_hz - 50) * BURST / RATE > 0.5:
        assert abs(on_mains.response - truth(on_mains))[0] < 3 * np.sqrt(on_mains.variance[0])
    assert np.all(on_mains.variance[1:] < 5 * elsewhere.variance[1:])


def test_two_sources_on_one_line_are_not_measured_but_leave_the_passive():
    separated = split([burst(20), burst(20, start=3)], ground())
    assert not separated.measurements
    assert_clean(separated, ground(), 0.9)


def test_a_source_on_the_harmonic_of_another_is_still_measured():
    assert_exact(split([burst(20), burst(40)], ground()), [(0, 20), (1, 40)])


@pytest.mark.parametrize("size", [3 * NOISE, 50])
def test_an_event_plants_no_negative_copies(size):
    argument = (np.pi * 50 * (TIME - 3100) / RATE) ** 2
    event = size * (1 - 2 * argument) * np.exp(-argument)
    drives = [burst(20), burst(33)]
    kept = split(drives, ground() + event).passive.samples - split(drives, ground()).passive.samples
    # Taking out the whole periodic mean would leave a copy of 1/21 in every period.
    assert np.nanmax(abs(kept - event[PERIOD:])) < size / 150
