import numpy as np
import pytest

from edge.science.reservoir import impedance
from edge.science.reservoir.wavelet import band_wavelet
from edge.science.reservoir.well_tie import WellTrace, tie_log
from survey.errors import GroundtoneError
from survey.formats.las import WellLog

RATE_HZ, TOP_M, BASE_M = 500, 600, 622
BAND = band_wavelet(np.array([3, 10, 110, 140]), np.array([0, 1, 1, 0]), RATE_HZ, 480)
DEPTH_M = np.arange(0, 1000, 0.25)


def well(seed=1, velocity=0.0, density=0.0):
    rng = np.random.default_rng(seed)
    bed = np.searchsorted(np.cumsum(rng.uniform(5, 20, 200)), DEPTH_M)
    bed[inside := (DEPTH_M >= TOP_M) & (DEPTH_M < BASE_M)] = 199
    speeds, densities = np.exp(rng.normal(0, 0.03, (2, 200)))[:, bed] * [[2100], [2200]]
    densities *= 1 - 0.15 * inside
    return WellLog(DEPTH_M, speeds * (1 + velocity * inside), densities * (1 + density * inside))


def times_s(log):
    return np.append(0, np.cumsum(0.5 / log.velocity[:-1]))


def image(log, gain=-40.0, ghost=-0.7):
    """With reversed polarity, and a ghost 36 ms late."""
    z = log.velocity * log.density
    coefficients = np.diff(z) / (z[1:] + z[:-1])
    at = RATE_HZ * times_s(log)[1:][coefficients != 0]
    pulses = BAND.pulses(at) + ghost * BAND.pulses(at + 18)
    return gain * (coefficients[coefficients != 0] @ pulses)[:480]


TOP_S, BASE_S = np.interp([TOP_M, BASE_M], DEPTH_M, times_s(well()))
TRACE = WellTrace(image(well()), slice(190, 390), TOP_S, 0.042, BAND)


@pytest.fixture(scope="module")
def tie():
    return tie_log(well(), TRACE, TOP_M + 33, slide=True)


def test_the_tie_finds_depth_scale_polarity_and_ghost(tie):
    assert tie.top_m == pytest.approx(TOP_M, abs=0.5)
    assert tie.match > 0.98
    true = -40 * (BAND.pulses(np.array(50.0)) - 0.7 * BAND.pulses(np.array(68.0)))
    assert tie.wavelet.pulses(np.array(50.0)) == pytest.approx(true, abs=0.1 * abs(true).max())


def test_a_sonic_that_drifts_still_ties():
    log = well()
    fast = WellLog(log.depth_m, 1.02 * log.velocity, log.density)
    assert tie_log(fast, TRACE, TOP_M, slide=False).match > 0.98


def test_logs_that_cannot_be_tied_say_why():
    with pytest.raises(GroundtoneError, match=r"foretells only \d+%"):
        tie_log(well(seed=2), TRACE, TOP_M, slide=False)
    with pytest.raises(GroundtoneError, match="log_top_m is 2000"):
        tie_log(well(), TRACE, 2000, slide=False)
    short = WellLog(*(curve[2300:2600] for curve in vars(well()).values()))
    with pytest.raises(GroundtoneError, match="too little of the rock"):
        tie_log(short, TRACE, TOP_M, slide=True)


@pytest.mark.parametrize(("velocity", "density"), [(0, -0.08), (-0.08, 0), (0.03, 0.1)])
def test_a_block_comes_back_whether_or_not_it_delays(tie, velocity, density):
    bed = impedance.bed_between(TOP_S * RATE_HZ, BASE_S * RATE_HZ, tie.wavelet, slice(265, 340))
    base, monitor = (image(w)[None, bed.window] for w in (well(), well(1, velocity, density)))
    delay = np.array([RATE_HZ * (BASE_S - TOP_S) * (1 / (1 + velocity) - 1)])
    difference = impedance.undelayed_difference(base, monitor, delay, bed)
    true = np.log((1 + velocity) * (1 + density))
    assert impedance.block_step(difference, delay, bed) == pytest.approx(true, rel=0.1)


def test_the_integrated_image_and_the_trend_make_the_log(tie):
    true = tie.log_impedance[:480]
    low = impedance.trend(true, RATE_HZ, 10)
    found = low + impedance.relative_impedance(TRACE.samples[None], tie.wavelet, 10)[0]
    assert np.std((found - true)[TRACE.window]) < 0.4 * np.std((low - true)[TRACE.window])
    middle = round((TOP_S + BASE_S) / 2 * RATE_HZ)
    z = (well().velocity * well().density)[4 * 610]
    assert np.exp(found[middle]) == pytest.approx(z, rel=0.03)
