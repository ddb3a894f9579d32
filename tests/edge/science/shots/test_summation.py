from types import SimpleNamespace

import numpy as np
import pytest

from edge.science.shots.summation import sum_lines, to_traces
from survey.settings.tones import Tones
from survey.wavelet import wavelet_spectrum

TONES = Tones()
LINES, WAVELET = TONES.lines, wavelet_spectrum(TONES)


def measured(response, variance):
    return SimpleNamespace(
        source=0, line=LINES[0], response=np.array(response, complex), variance=np.array(variance)
    )


def test_repeats_are_weighted_by_their_inverse_variance():
    repeats = [measured([1, 5, np.nan], [1.0, 0, 1]), measured([4j, 7, np.nan], [3.0, 2, 1])]
    mean, variance = sum_lines(repeats, 1, 3, LINES)
    assert mean[0, 0, :2] == pytest.approx([0.75 + 1j, 7])
    assert variance[0, 0] == pytest.approx([0.75, 2, np.inf])


def echoes():
    """(source, line, receiver) responses of three arrivals, and the trace that they make."""
    frequency_hz = np.arange(len(WAVELET)) / TONES.period_s
    spectrum = np.exp(-2j * np.pi * np.outer(frequency_hz, [0.1, 0.32, 0.6])) @ [1, -0.3, 0.1]
    return spectrum[None, LINES, None].copy(), np.fft.irfft(spectrum * WAVELET)


@pytest.mark.parametrize("lost_hz", [[], [50], [50, 100, 100.5, 150]])
@pytest.mark.parametrize("how", [np.inf, 1e4], ids=["never played", "drowned"])
def test_lost_lines_are_restored(lost_hz, how):
    mean, trace = echoes()
    variance, lost = np.full(mean.shape, 1e-6), [int(2 * f) - LINES[0] for f in lost_hz]
    mean[0, lost], variance[0, lost] = 100, how
    shots = to_traces(mean, variance, LINES, WAVELET, TONES.period_samples)
    assert np.linalg.norm(shots.samples[0] - trace) < 1e-3 * np.linalg.norm(trace)


def test_a_trace_that_lost_much_of_the_band_is_missing():
    mean, _ = echoes()
    variance = np.ones(mean.shape)
    variance[0, ::5] = np.inf
    assert not len(to_traces(mean, variance, LINES, WAVELET, TONES.period_samples).samples)


def test_the_stored_noise_is_the_traces_rms():
    noise = np.random.default_rng(0).normal(size=(1, len(LINES), 50, 2)) @ [1, 1j]
    shots = to_traces(noise, np.full(noise.shape, 2.0), LINES, WAVELET, TONES.period_samples)
    assert shots.noise == pytest.approx(shots.samples.std(), rel=0.02)


def test_the_wavelet_is_flat_from_twenty_hertz_inside_the_band():
    assert WAVELET[50:331] == pytest.approx(1)
    assert np.flatnonzero(WAVELET).tolist() == list(LINES)
