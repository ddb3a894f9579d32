import numpy as np
import pytest

from edge.science.reservoir import dix, spectra
from edge.science.reservoir.macro_bins import LEAST_SEMBLANCE
from edge.science.reservoir.semblance import PICK_S, pick_velocities, semblance
from edge.science.reservoir.velocity_scan import obliquity, scan_delay, velocity_change
from survey.velocity import Velocity
from tests.support.layers import RATE_HZ, RESERVOIR, arrivals, beds, read, vertical_times_and_vrms

THICKNESS_M, SPEEDS, COEFFICIENTS = beds()
TIMES_S, VRMS = vertical_times_and_vrms(THICKNESS_M, SPEEDS)
TIME_S = np.arange(450) / RATE_HZ
HORIZONS_S = TIMES_S[RESERVOIR - 1 : RESERVOIR + 1]
ABOVE, BELOW = slice(220, 280), slice(350, 410)


def stack(speeds, offset_m, scale=1.0):
    """With the baseline's velocities. M-NMO scales the times at which the traces are read."""
    moved_s = np.hypot(TIME_S, offset_m[:, None] / np.interp(TIME_S, TIMES_S, VRMS))
    traces = read(arrivals(THICKNESS_M, speeds, offset_m), COEFFICIENTS, scale * moved_s)
    return traces.mean(axis=0, keepdims=True)


def scan(base, monitor, window):
    return scan_delay(base, monitor, window, reach=5, shortest_period=RATE_HZ / 150)


def test_dix_undoes_the_rms():
    assert dix.interval_velocities(TIMES_S, VRMS) == pytest.approx(SPEEDS[1:])
    depth_m = dix.depth_at(Velocity(TIMES_S, VRMS, 1700), HORIZONS_S[0], np.zeros(2))
    assert depth_m == pytest.approx(THICKNESS_M[:RESERVOIR].sum(), abs=0.5)
    assert dix.interval_velocities(np.array([1.0, 1.1]), np.array([2000.0, 1500.0])) > 0


def test_a_change_stays_in_its_own_interval():
    change = np.where(np.arange(50) == RESERVOIR, -0.1, 0)
    later_s, _ = vertical_times_and_vrms(THICKNESS_M, SPEEDS * (1 + change))
    assert dix.interval_change(TIMES_S, TIMES_S / later_s) == pytest.approx(change[1:], abs=1e-12)


@pytest.mark.parametrize("change", [-0.1, -0.015, -0.001, 0.015])
@pytest.mark.parametrize("farthest_m", [1, 700])
def test_the_scan_finds_the_change_that_rays_were_traced_through(change, farthest_m):
    offset_m, speeds = np.linspace(0, farthest_m, 8), SPEEDS.copy()
    speeds[RESERVOIR] *= 1 + change
    base, monitor = stack(SPEEDS, offset_m), stack(speeds, offset_m)
    delays_s = np.column_stack([scan(base, monitor, w) for w in (ABOVE, BELOW)]) / RATE_HZ
    slant = obliquity(offset_m, 0.76, np.interp(0.76, TIMES_S, VRMS), SPEEDS[RESERVOIR])
    found = velocity_change(HORIZONS_S, delays_s, slant.mean(keepdims=True))
    assert found.item() == pytest.approx(change, rel=0.02)


def test_scanning_the_image_is_scanning_the_traces():
    offset_m = np.linspace(0, 700, 8)
    delay = scan(stack(SPEEDS, offset_m), stack(SPEEDS, offset_m, 1 / 1.001), BELOW)
    vrms = np.interp(0.76, TIMES_S, VRMS)
    slant = obliquity(offset_m, 0.76, vrms, vrms).mean()
    assert delay.item() / slant / (0.76 * RATE_HZ) == pytest.approx(0.001, rel=0.05)


def test_equal_silent_and_far_moved_images():
    base = stack(SPEEDS, np.zeros(1))
    assert abs(scan(base, 3 * base, BELOW)) < 1e-4
    assert np.isnan(scan(base, 0 * base, BELOW))
    assert np.isnan(scan_delay(base, np.roll(base, 3), BELOW, reach=1, shortest_period=3))


def test_semblance_finds_the_rms_velocity_under_noise():
    offset_m = np.linspace(0, 600, 40)
    traces = read(arrivals(THICKNESS_M, SPEEDS, offset_m), COEFFICIENTS, np.tile(TIME_S, (40, 1)))
    noise = traces.std() * np.random.default_rng(1).standard_normal(traces.shape)
    mute, burial_s = np.ones_like(traces), np.zeros(40)
    vrms, _ = pick_velocities(semblance(traces + noise, mute, offset_m, burial_s, RATE_HZ))
    picks = np.arange(10, 40)
    assert vrms[picks] == pytest.approx(np.interp(picks * PICK_S, TIMES_S, VRMS), rel=0.012)
    assert (
        pick_velocities(semblance(noise, mute, offset_m, burial_s, RATE_HZ))[1].max()
        < LEAST_SEMBLANCE
    )


def test_a_duller_pulse_has_a_lower_peak_and_a_negative_shift():
    time_s = np.arange(-50, 51) / RATE_HZ
    pulses = np.exp(-((time_s / 0.03) ** 2)) * np.cos(2 * np.pi * np.outer([60.3, 52.7], time_s))
    frequency_hz, power = spectra.power_spectra(pulses * [[1], [5]], RATE_HZ, (5, 185))
    assert spectra.peak_frequency_hz(frequency_hz, power) == pytest.approx([60.3, 52.7], abs=0.05)
    assert spectra.spectral_shift_hz(frequency_hz, power[:1], power[1:]) == pytest.approx(
        -7.6, abs=0.01
    )
