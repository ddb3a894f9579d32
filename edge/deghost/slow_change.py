"""Telling slow change in the ground from the weather, by the weather indices.

Over the days, each sample of the image is taken as

    constant + Σₖ βₖ · weather indexₖ(day) + slow(day) + noise.

`slow` is zero through the baseline, then an integrated random walk. Where season and injection
drift together, the drift is left to `slow`, and β is learnt from the baseline and from showers,
which steam cannot mimic. Where the days show no slow change, it is dropped.
"""

import numpy as np
from scipy.linalg import helmert

from survey.arrays import Floats

# The variances of `slow` that are tried, in units of the noise's.
SLOW_LEVELS = np.append(0, np.logspace(-6, 4, 21))
_RELEVANCE_ROUNDS = 100
# The indices' strengths are learnt over the whole site, so they are held loosely at each place.
_LOOSENING = 10.0
# A day counts for less once its noise's variance is this many times the median day's.
_UNUSUAL = 3.0
_ROUNDING = 1e-12
_BINS_AT_ONCE = 512


def weather_covariance(indices: Floats, quiet: Floats) -> Floats:
    """The (day, day) covariance of the weather's imprint, in units of the noise's variance.

    Each index gets the variance that best explains `quiet`, (day, bin, time) samples from above
    the reservoir, so one that explains nothing drops out (MacKay's relevance determination).
    """
    contrasts, scatter = helmert(len(indices)), _scatter(quiet)
    noises = contrasts * _noisiness(scatter) @ contrasts.T
    whitening = np.linalg.solve(np.linalg.cholesky(noises), contrasts)
    basis, scatter = whitening @ indices, whitening @ scatter @ whitening.T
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


def walk_covariance(age_days: Floats) -> Floats:
    """Of `slow`, as (day, day). `age_days` counts from the baseline's end, and is 0 within it."""
    earlier, later = np.minimum.outer(age_days, age_days), np.maximum.outer(age_days, age_days)
    return np.asarray(earlier**2 * (3 * later - earlier) / 6)


def slow_change_remover(samples: Floats, weather: Floats, age_days: Floats) -> Floats:
    """The (day, day) matrix that takes `slow` out of one place's (day, bin, time) samples.

    The last day has no say in how much slow change there is, or a storm would pass for it.
    """
    walk, scatter = walk_covariance(age_days), _scatter(samples)
    covariances = np.diag(_noisiness(scatter)) + weather + np.multiply.outer(SLOW_LEVELS, walk)
    best = _log_likelihood(scatter[:-1, :-1], covariances[:, :-1, :-1]).argmax()
    slow = SLOW_LEVELS[best] * walk @ _precision(covariances[best])
    return np.asarray(np.eye(len(walk)) - slow)


def _noisiness(scatter: Floats) -> Floats:
    """Each day's noise variance against a usual day's, from what no mix of the others explains.

    Taken as usual, one noisy day would pass for slow change, and spread to the days about it.
    """
    if not (total := np.trace(scatter)) > 0:
        return np.ones(len(scatter))
    unexplained = 1 / np.diag(_precision(scatter / total + _ROUNDING * np.eye(len(scatter))))
    return np.asarray(np.maximum(unexplained / (_UNUSUAL * np.median(unexplained)), 1))


def _scatter(samples: Floats) -> Floats:
    """The (day, day) sums of products over bins and time, about the mean day."""
    scatter = np.zeros((len(samples), len(samples)))
    for first in range(0, samples.shape[1], _BINS_AT_ONCE):
        part = samples[:, first : first + _BINS_AT_ONCE].reshape(len(samples), -1).astype(float)
        part -= part.mean(axis=0)
        scatter += part @ part.T
    return scatter


def _precision(covariance: Floats) -> Floats:
    """The inverse, when a constant of any size may have been added to all days."""
    contrasts = helmert(covariance.shape[-1])
    return np.asarray(
        contrasts.T @ np.linalg.solve(contrasts @ covariance @ contrasts.T, contrasts)
    )


def _log_likelihood(scatter: Floats, covariances: Floats) -> Floats:
    """Of each of several covariances, with the noise's variance at its best value."""
    contrasts = helmert(len(scatter))
    usual = contrasts @ covariances @ contrasts.T
    misfit = np.linalg.trace(np.linalg.solve(usual, contrasts @ scatter @ contrasts.T))
    volume = np.linalg.slogdet(usual).logabsdet
    return np.asarray(-len(contrasts) * np.log(misfit.clip(1e-300)) - volume)
