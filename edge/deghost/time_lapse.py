"""Time-lapse wave separation: predicting today's weather in the image from other days.

Over the days, each sample of the image is taken as

    constant + Σₖ βₖ · weather indexₖ(day) + slow(day) + noise.

`slow` is the reservoir: zero through the baseline, then an integrated random walk. It is fitted
beside the weather and never subtracted. So where season and injection drift together, the drift is
left to `slow`, and β is learnt from the baseline and from showers, which steam cannot mimic. Where
the days show no slow change, it is dropped, and the whole season teaches β.

Today is left out of the fit. Whatever is new today, however sudden, stays in the image.
"""

import numpy as np
from scipy.linalg import helmert
from scipy.ndimage import uniform_filter

from survey.arrays import Floats

# The variances of `slow` that are tried, in units of the noise's.
_SLOW_LEVELS = (0.0, *np.logspace(-6, 4, 21))
_RELEVANCE_ROUNDS = 100
# The indices' strengths are learnt above the reservoir, so they are held loosely below it.
_LOOSENING = 10.0
_BINS_AT_ONCE = 512


def weather_covariance(indices: Floats, quiet: Floats) -> Floats:
    """The (day, day) covariance of the weather's imprint, in units of the noise's variance.

    Each index gets the variance that best explains `quiet`, (day, bin, time) samples from above
    the reservoir, so one that explains nothing drops out (MacKay's relevance determination).
    """
    contrasts = helmert(len(indices))
    basis, scatter = contrasts @ indices, contrasts @ _scatter(quiet).sum(axis=0) @ contrasts.T
    if not indices.size or not np.trace(scatter) > 0:
        return np.zeros((len(indices), len(indices)))
    scatter /= np.trace(scatter)
    strength, noise = np.ones(basis.shape[1]), 0.01 / len(scatter)
    for _ in range(_RELEVANCE_ROUNDS):
        posterior = np.linalg.inv(basis.T @ basis / noise + np.diag(1 / strength))
        solver = posterior @ basis.T / noise
        determined = np.maximum(1 - np.diag(posterior) / strength, 1e-9)
        strength = np.maximum(np.diag(solver @ scatter @ solver.T) / determined, 1e-6 * noise)
        misfit = np.eye(len(scatter)) - basis @ solver
        freedom = max(len(scatter) - determined.sum(), 0.5)
        noise = max(np.trace(misfit @ scatter @ misfit.T) / freedom, 1e-9)
    return np.asarray((indices * (_LOOSENING * strength / noise)) @ indices.T)


def predict_weather(
    images: Floats, weather: Floats, age_days: Floats, judged: slice, shape: tuple[int, int]
) -> Floats:
    """The weather in the last of (day, bin, time) images, from the others alone.

    `age_days` counts from the baseline's end, and is zero within it. How much slow change each bin
    holds is judged on the samples `judged`, together with its neighbours on a grid of `shape`.
    """
    if len(images) < 3:
        return np.zeros(images.shape[1:], np.float32)
    earlier, later = np.minimum.outer(age_days, age_days), np.maximum.outer(age_days, age_days)
    walk = earlier**2 * (3 * later - earlier) / 6
    covariances = [np.eye(len(images)) + weather + level * walk for level in _SLOW_LEVELS]

    scatter = _scatter(images[..., judged])
    evidence = np.array([_log_likelihood(scatter, covariance) for covariance in covariances])
    best = uniform_filter(evidence.reshape(-1, *shape), (1, 3, 3)).argmax(axis=0).ravel()
    weights = np.array([weather[-1, :-1] @ _precision(c[:-1, :-1]) for c in covariances])
    return np.asarray(np.einsum("bd,dbt->bt", weights[best].astype(np.float32), images[:-1]))


def _scatter(samples: Floats) -> Floats:
    """Each bin's (day, day) sums of products over time, about the mean day."""
    parts = []
    for first in range(0, samples.shape[1], _BINS_AT_ONCE):
        part = samples[:, first : first + _BINS_AT_ONCE].swapaxes(0, 1).astype(float)
        part -= part.mean(axis=1, keepdims=True)
        parts.append(part @ part.swapaxes(1, 2))
    return np.concatenate(parts)


def _precision(covariance: Floats) -> Floats:
    """The inverse, when a constant of any size may have been added to all days."""
    contrasts = helmert(len(covariance))
    return np.asarray(
        contrasts.T @ np.linalg.solve(contrasts @ covariance @ contrasts.T, contrasts)
    )


def _log_likelihood(scatter: Floats, covariance: Floats) -> Floats:
    """For each bin, with the noise's variance at its best value."""
    contrasts = helmert(len(covariance))
    misfit = np.maximum(scatter.reshape(len(scatter), -1) @ _precision(covariance).ravel(), 1e-300)
    volume = np.linalg.slogdet(contrasts @ covariance @ contrasts.T).logabsdet
    return np.asarray(-len(contrasts) * np.log(misfit) - volume)
