"""Weighting, summing and separating one step of the peace-river size, beside scipy.fft.

    python -m benchmarks.separation

Both sides are given the lines and the pilots' spectra. Both return each tone's response at each
receiver, and leave the passive part in place of the recording.
"""

import json
import os
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import scipy.fft

from benchmarks.timing import best_seconds
from edge.science.separation.fit import remove_tones
from edge.science.separation.pilots import Tones, find_tones
from survey.arrays import Complexes, Floats
from survey.presets import PRESETS
from survey.wavelet import HARMONICS

_BLOCK_CHANNELS = (2, 8, 32)


def steady_step() -> tuple[Floats, int, Tones]:
    """Every source's tone, 40 dB over noise that is ten times as loud in one period in ten."""
    preset, rng = PRESETS["peace-river"], np.random.default_rng(1)
    period, channels = round(preset.period_s * preset.sample_rate_hz), len(preset.receivers)
    periods = int((preset.dwell_s - preset.rearm_s) / preset.period_s) - 1
    lines = 11 + 7 * np.arange(len(preset.sources))
    waves = np.exp(2j * np.pi * np.outer(lines, np.arange(period)) / period)
    responses = 100 * np.exp(2j * np.pi * rng.random((channels, len(lines))))
    samples = rng.standard_normal((channels, periods, period), np.float32)
    samples[rng.random((channels, periods)) < 0.1] *= 10
    samples += (responses @ waves).real.astype(np.float32)[:, None]
    return samples.reshape(channels, -1), period, find_tones(np.tile(waves.real, periods), period)


def ours(samples: Floats, period: int, tones: Tones) -> Complexes:
    return remove_tones(samples, slice(0, samples.shape[1]), period, tones).response.T


def plain(samples: Floats, period: int, tones: Tones, workers: int = -1) -> Complexes:
    """Transform every period, weigh it by its empty lines, take out the mean lines, and go back."""
    spectra = scipy.fft.rfft(samples.reshape(len(samples), -1, period), workers=workers)
    occupied = np.unique(np.outer(tones.lines, (1, *HARMONICS)))
    occupied = occupied[occupied <= period // 2]
    empty = np.ones(spectra.shape[-1], np.float32)
    empty[occupied] = 0
    weights = 1 / (abs(spectra) ** 2 @ empty)
    weights /= weights.sum(axis=1, keepdims=True)
    mean = np.einsum("cp,cpl->cl", weights, spectra[..., occupied])
    spectra[..., occupied] -= mean[:, None]
    passive = scipy.fft.irfft(spectra, period, overwrite_x=True, workers=workers)
    samples[:] = passive.reshape(samples.shape)
    return np.asarray(mean[:, np.searchsorted(occupied, tones.lines)] / (weights @ tones.pilot.T))


def blockwise(samples: Floats, period: int, tones: Tones, channels: int) -> Complexes:
    """The plain way on blocks that fit the cache, and with NumPy's part on every core too."""
    blocks = np.array_split(samples, len(samples) // channels)
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        return np.vstack(list(pool.map(lambda block: plain(block, period, tones, 1), blocks)))


def measure() -> dict[str, float]:
    recording, period, tones = steady_step()
    samples, passive = recording.copy(), recording.copy()
    response, restore = ours(passive, period, tones), partial(np.copyto, samples, recording)
    ways = [ours, plain, *(partial(blockwise, channels=size) for size in _BLOCK_CHANNELS)]
    runs = [partial(separate, samples, period, tones) for separate in ways]
    for run in runs:
        restore()
        # The two measure noise differently, so their weights differ by a few per cent.
        np.testing.assert_allclose(run(), response, rtol=1e-4)
        np.testing.assert_allclose(samples[::37], passive[::37], atol=0.05)

    copy_s, ours_s, plain_s, *blocks_s = best_seconds(restore, *runs, before_each=restore)
    return {
        "separation_s": ours_s,
        "separation_vs_fft": plain_s / ours_s,
        "separation_vs_blocked_fft": min(blocks_s) / ours_s,
        "separation_in_copies": ours_s / copy_s,
    }


if __name__ == "__main__":
    print(json.dumps(measure(), indent=1))
