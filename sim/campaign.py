"""Daily shots made directly, for campaigns too long to play tone by tone."""

import datetime as dt
from pathlib import Path

import numpy as np
import scipy.fft

from sim.earth.model import Earth
from sim.earth.noise import GROUND_COUNTS
from sim.field import PILOT_COUNTS_PER_V
from survey.arrays import Complexes, Floats
from survey.runtime.files import replacing
from survey.settings.tones import Tones
from survey.shot_files import write_shots
from survey.tone_plan import pairs_heard
from survey.wavelet import wavelet_spectrum

FIRST_DAY = dt.date(2025, 4, 1)


def daily_shots(earth: Earth, day: dt.date, noise_level: float = 1.0) -> Floats:
    """(source, receiver, time), with the ground noise that one cycle of tones would leave."""
    site = earth.site
    tones, drive = site.settings.tones, site.settings.drive
    steady_samples = (tones.dwell_s - drive.rearm_s - tones.period_s) * tones.sample_rate_hz
    pilot_counts = drive.level_v * PILOT_COUNTS_PER_V
    line_error = 2 * GROUND_COUNTS / (pilot_counts * np.sqrt(max(steady_samples, 1)))
    deviation = float(noise_level * line_error / np.sqrt(tones.period_samples))

    rng = np.random.default_rng([earth.seed, 6, day.toordinal()])
    wavelet = wavelet_spectrum(tones)
    # The lines are the quicker way, but a seed's shots without a soil must stay as they are.
    noisy_spectra = _noise_on_lines if earth.soil else _noise_on_samples
    shots = np.empty((len(site.sources), len(site.receivers), tones.period_samples), np.float32)
    for source, shot in enumerate(shots):
        spectra = noisy_spectra(earth.response(day, source), deviation, tones, rng)
        spectra *= wavelet
        shot[:] = scipy.fft.irfft(spectra, tones.period_samples)
    shots[~pairs_heard(site)] = np.nan
    return shots


def _noise_on_samples(
    traces: Floats, deviation: float, _: Tones, rng: np.random.Generator
) -> Complexes:
    noise = np.float32(deviation) * rng.standard_normal(traces.shape, np.float32)
    return np.asarray(scipy.fft.rfft(traces + noise))


def _noise_on_lines(
    traces: Floats, deviation: float, tones: Tones, rng: np.random.Generator
) -> Complexes:
    """The same white noise, drawn only for the lines that are played."""
    spectra, lines = np.asarray(scipy.fft.rfft(traces)), tones.lines
    noise = rng.standard_normal((len(traces), 2 * len(lines)), np.float32)
    noise *= np.float32(deviation * np.sqrt(tones.period_samples / 2))
    spectra[:, lines.start : lines.stop] += noise.view(np.complex64)
    return spectra


def write_day(earth: Earth, day: dt.date, folder: Path) -> Path:
    site, path = earth.site, folder / f"{day}.sgy"
    shots, rate_hz = daily_shots(earth, day), site.settings.tones.sample_rate_hz
    with replacing(path) as scratch:
        write_shots(scratch, shots, rate_hz, site.sources, site.receivers, day, ["Simulated shots"])
    return path
