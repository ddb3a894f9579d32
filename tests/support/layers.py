"""Flat beds with rays traced exactly through them, by Snell's law."""

import numpy as np

RATE_HZ = 500
RESERVOIR = 30


def beds(seed=1):
    """Thicknesses, velocities, and the reflection coefficient at each one's base."""
    rng = np.random.default_rng(seed)
    thickness_m = rng.uniform(12, 28, 50)
    thickness_m[RESERVOIR] = 30
    return thickness_m, 1700 + 0.9 * np.cumsum(thickness_m), rng.normal(0, 0.03, 50)


def vertical_times_and_vrms(thickness_m, speeds):
    times = np.cumsum(2 * thickness_m / speeds)
    return times, np.sqrt(np.cumsum(2 * thickness_m * speeds) / times)


def arrivals(thickness_m, speeds, offset_m):
    """(offset, reflector) times."""
    times = []
    for count in range(1, len(speeds) + 1):
        h, v = thickness_m[:count], speeds[:count]
        sine = np.sin(np.linspace(0, 1.55, 1500))[:, None] * v / v.max()
        cosine = np.sqrt(1 - sine**2)
        reach_m, time_s = 2 * (h * sine / cosine).sum(axis=1), 2 * (h / v / cosine).sum(axis=1)
        times.append(np.sqrt(np.interp(offset_m**2, reach_m**2, time_s**2)))
    return np.array(times).T


def read(arrival_s, coefficients, time_s):
    """Each trace at its own times, with a 50 Hz Ricker wavelet and no interpolation."""
    squared = (np.pi * 50 * (time_s[..., None] - arrival_s[:, None])) ** 2
    return ((1 - 2 * squared) * np.exp(-np.minimum(squared, 100))) @ coefficients
