"""Kirchhoff migration beside PyLops's Numba engine, on a patch of the peace-river layout.

PyLops has no aperture in 3D, so ours is opened until every trace reaches every image point. It is
given its fastest form: float32, no amplitudes, and its own travel-time tables, made beforehand.
"""

import os
import warnings

import numpy as np
import scipy.fft

from benchmarks.timing import best_seconds
from edge.science.imaging.kirchhoff import Imager
from survey.arrays import Floats
from survey.grid import Grid
from survey.presets import PRESETS

PRESET = PRESETS["peace-river"]
GRID = Grid((610.0, 500.0), 90.0, PRESET.bin_m, rows=20, columns=20)
SOURCES, RECEIVERS, IMAGE_LENGTH, TRACE_LENGTH = 4, 256, 690, 1000
# PyLops knows nothing of buried stations, so only the times below them are compared.
FIRST_COMPARED = 50
MOST_MISFIT = 0.05


def measure() -> dict[str, float]:
    # PyLops reads this when it is imported, and runs on one core without it.
    os.environ["NUMBA_NUM_THREADS"] = str(len(os.sched_getaffinity(0)))
    sources, receivers = nearest(PRESET.sources, SOURCES), nearest(PRESET.receivers, RECEIVERS)
    shots, peer = band_limited_noise(), pylops_operator(sources, receivers)
    full, plain = (imager_for(sources, receivers, plain) for plain in (False, True))

    def migrate(imager: Imager) -> Floats:
        image = imager.blank()
        for shot, source in zip(shots, sources, strict=True):
            imager.migrate(image, shot, source, receivers)
        return image

    ours, theirs = (
        image.reshape(GRID.size, -1)[:, FIRST_COMPARED:]
        for image in (migrate(plain), peer.rmatvec(shots.ravel()))
    )
    misfit = float(np.linalg.norm(ours - theirs) / np.linalg.norm(theirs))
    assert misfit < MOST_MISFIT, f"the two images differ by {misfit:.1%}"

    peer_s, plain_s, full_s = best_seconds(
        lambda: peer.rmatvec(shots.ravel()), lambda: migrate(plain), lambda: migrate(full)
    )
    sums = SOURCES * RECEIVERS * GRID.size * IMAGE_LENGTH
    return {
        "migration_vs_pylops": peer_s / plain_s,
        "migration_antialiased_vs_pylops": peer_s / full_s,
        "migration_giga_sums_per_s": sums / plain_s / 1e9,
        "migration_misfit_pct": 100 * misfit,
    }


def nearest(positions: list[tuple[float, float, float]], count: int) -> Floats:
    table = np.array(positions, float)
    distance_m = np.linalg.norm(table[:, :2] - GRID.centres().mean(axis=0), axis=1)
    return table[np.sort(np.argsort(distance_m)[:count])]


def band_limited_noise() -> Floats:
    noise = np.random.default_rng(0).standard_normal((SOURCES, RECEIVERS, TRACE_LENGTH), np.float32)
    frequency_hz = scipy.fft.rfftfreq(TRACE_LENGTH, 1 / PRESET.sample_rate_hz)
    ricker = (frequency_hz / 50) ** 2 * np.exp(-((frequency_hz / 50) ** 2))
    return scipy.fft.irfft(scipy.fft.rfft(noise) * ricker).astype(np.float32)


def rms_velocity() -> Floats:
    return np.interp(
        np.arange(IMAGE_LENGTH) / PRESET.sample_rate_hz, *np.transpose(PRESET.velocity)
    )


def imager_for(sources: Floats, receivers: Floats, plain: bool) -> Imager:
    midpoints = (sources[:, None, :2] + receivers[:, :2]).reshape(-1, 1, 2) / 2
    return Imager(
        GRID,
        rms_velocity()[None],
        PRESET.near_surface_velocity,
        np.concatenate([sources[:, 2], receivers[:, 2]]),
        PRESET.sample_rate_hz,
        TRACE_LENGTH,
        longest_offset_m=np.linalg.norm(sources[:, None] - receivers, axis=-1).max(),
        aperture_m=np.linalg.norm(midpoints - GRID.centres(), axis=-1).max() + 1,
        top_hz=PRESET.band_hz[1],
        plain=plain,
    )


def pylops_operator(sources: Floats, receivers: Floats):
    from pylops.waveeqprocessing import Kirchhoff

    time_s = np.arange(TRACE_LENGTH, dtype=np.float32) / PRESET.sample_rate_hz

    def travel_times(stations: Floats) -> Floats:
        across_m = np.linalg.norm(GRID.centres()[:, None, None] - stations[:, :2], axis=-1)
        down_s = time_s[:IMAGE_LENGTH, None] / 2 - stations[:, 2] / PRESET.near_surface_velocity
        leg_s = np.hypot(down_s, across_m / rms_velocity()[:, None])
        return leg_s.reshape(-1, len(stations)).astype(np.float32)

    with warnings.catch_warnings(action="ignore", category=FutureWarning):
        return Kirchhoff(
            z=time_s[:IMAGE_LENGTH],
            x=np.arange(GRID.columns) * GRID.bin_m,
            y=np.arange(GRID.rows) * GRID.bin_m,
            t=time_s,
            srcs=sources.T,
            recs=receivers.T,
            vel=0,
            wav=np.ones(1, np.float32),
            wavcenter=0,
            mode="byot",
            trav=(travel_times(sources), travel_times(receivers)),
            engine="numba",
            dtype="float32",
        )
