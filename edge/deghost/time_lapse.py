"""Time-lapse wave separation: predicting today's weather in the image from other days.

Reflections above and below the reservoir pass through the same soil. So the mix of other days that
gives today's overburden gives today's weather at every depth. The mix is found for each tile of
bins and each band of frequencies, and its weights are complex: within a band, a later ghost is
little more than a turn of phase, so small showers teach a storm.

The other days hold the reservoir's change too. It is fitted beside the weather as a slow term, as
large as each bin's days show it to be, and the mix is the one that brings in least of it. Slow
change in the overburden is first taken out of that, or it would pass for weather.

Today's reservoir is left out of the fit. Whatever is new there, however sudden, stays in the image.
"""

from dataclasses import dataclass

import numpy as np
import scipy.fft
from scipy.linalg import helmert
from scipy.ndimage import uniform_filter
from scipy.signal.windows import tukey

from edge.deghost.slow_change import SLOW_LEVELS, slow_change_remover, walk_covariance
from edge.deghost.tiles import Tiles
from survey.arrays import Complexes, Floats, Integers
from survey.cores import for_each

# Today, and two others whose difference shows the weather.
FEWEST_DAYS = 3
_BAND_SPACING_HZ = 40.0
_TAPERED, _PADDING = 0.3, 64
# Of the overburden's variances over the days, this share is taken to be noise and no more.
_NOISE_QUANTILE = 0.25
_ROUNDING = 1e-11
# Slow change that drifts with the season passes partly for weather, so more is allowed for.
_CAUTION = 10.0


@dataclass(frozen=True)
class Separation:
    """The samples that show the weather, and the two windows in which slow change is judged."""

    witness: slice
    above: slice
    target: slice
    band_hz: tuple[float, float]
    rate_hz: float

    def bands(self, length: int) -> Floats:
        """(band, frequency) weights for the spectrum of so many samples. They sum to one."""
        low, high = self.band_hz
        centres = np.linspace(low, high, round((high - low) / _BAND_SPACING_HZ) + 1)
        frequency_hz = scipy.fft.rfftfreq(length, 1 / self.rate_hz)
        return np.array([np.interp(frequency_hz, centres, peak) for peak in np.eye(len(centres))])

    def in_bands(self, samples: Floats) -> list[Complexes]:
        """Tapered spectra, one for each band, whose squares sum to that band's power."""
        length = samples.shape[-1]
        spectra = scipy.fft.rfft(samples * tukey(length, _TAPERED))
        return [spectra[..., band > 0] * np.sqrt(band[band > 0]) for band in self.bands(length)]


@dataclass(frozen=True, eq=False)
class _Modes:
    """In each band, the mixes of the other days in which weather and slow change are uncorrelated.

    `mixes` is (band, mode, day). Weather and noise have unit variance in each. `slowness` is the
    variance of slow change in each, and `likeness` its covariance with today's weather.
    """

    mixes: Complexes
    slowness: Floats
    likeness: Complexes

    @classmethod
    def of(cls, weather: Complexes, ghosts: Complexes, age_days: Floats) -> "_Modes":
        """From the two (band, day, day) covariances of `_overburden_covariances`."""
        contrasts = helmert(len(age_days))[:-1]
        today = np.eye(len(age_days))[-1] - (age_days == 0) / np.sum(age_days == 0)
        usual = contrasts @ weather @ contrasts.T + np.eye(len(contrasts))
        whitening = np.linalg.solve(np.linalg.cholesky(usual), contrasts[None])
        # The reservoir's change has each day's ghosts too, so it is only as smooth as they are.
        slow = walk_covariance(age_days) * ghosts
        slowness, turn = np.linalg.eigh(whitening @ slow @ whitening.conj().mT)
        mixes = turn.conj().mT @ whitening
        return cls(mixes, slowness.clip(0), np.vecdot(mixes, (today @ weather)[:, None]))

    def weights(self, judged: list[Complexes], shape: tuple[int, ...]) -> Complexes:
        """(bin, band, day), for the slow change that is likeliest in each bin and its neighbours.

        `judged` holds (bin, day, frequency) spectra for each band, and `shape` lays out the bins.
        """
        weights = []
        for band, spectra in enumerate(judged):
            mixes, slowness, likeness = self.mixes[band], self.slowness[band], self.likeness[band]
            variance = 1 + np.outer(SLOW_LEVELS, slowness)
            misfit = np.sum(abs(mixes @ spectra) ** 2, axis=-1) @ (1 / variance).T
            evidence = -len(mixes) * np.log(misfit.clip(1e-300)) - np.log(variance).sum(axis=1)
            best = uniform_filter(evidence.reshape(*shape, -1), (3, 3, 1)).argmax(axis=-1)
            allowed = _CAUTION * np.outer(SLOW_LEVELS[best], slowness)
            weights.append(likeness / (1 + allowed) @ mixes)
        return np.stack(weights, axis=1)


def predict_weather(
    images: Floats, by_indices: Floats, age_days: Floats, where: Separation, tiles: Tiles
) -> Floats:
    """What the weather adds to the baseline's mean in the last of (day, bin, time) images.

    `by_indices` is the weather's (day, day) covariance as its indices tell it. `age_days` counts
    from the baseline's end, and is zero within it.
    """
    predicted = np.zeros(images.shape[1:], np.float32)
    # The overburden is judged apart, so that it stays well fitted where the reservoir changes.
    split = (where.above.stop + where.target.start) // 2
    parts = (slice(split), where.above), (slice(split, None), where.target)
    covariances = _overburden_covariances(images, by_indices, age_days, where, tiles)

    def predict(place: tuple[Integers, Complexes, Complexes]) -> None:
        tile, weather, ghosts = place
        modes, days = _Modes.of(weather, ghosts, age_days), _within(tile, images)
        for part, judged in parts:
            weights = modes.weights(where.in_bands(days[..., judged]), tile.shape)
            predicted[tile.ravel(), part] = _mix(weights, days, where)[:, part]

    for_each(predict, zip(tiles, *covariances, strict=True))
    return predicted


def _overburden_covariances(
    images: Floats, by_indices: Floats, age_days: Floats, where: Separation, tiles: Tiles
) -> tuple[Complexes, Complexes]:
    """Both are (tile, band, day, day).

    The first is that of the weather, in units of the noise's variance. The second is that of the
    whole image, in units of its power: it tells how alike two days' ghosts are.
    """
    witness, contrasts = images[..., where.witness], helmert(len(images))
    scatter = np.array(for_each(lambda at: _scatter(where.in_bands(_within(at, witness))), tiles))
    whole = tiles.pooled(scatter)
    power = np.trace(whole, axis1=-2, axis2=-1).real / len(images)
    variances = np.linalg.eigvalsh(contrasts @ whole @ contrasts.T)
    noise = np.quantile(variances, _NOISE_QUANTILE, axis=-1, method="lower")
    places = (witness[:, tile.ravel()] for tile in tiles)
    removers = np.array([slow_change_remover(at, by_indices, age_days) for at in places])[:, None]
    weather = tiles.pooled(np.asarray(removers @ scatter @ removers.mT, complex))
    return _in_units(weather, noise.clip(_ROUNDING * power)), _in_units(whole, power)


def _within(tile: Integers, images: Floats) -> Floats:
    """As (bin, day, time)."""
    return np.asarray(images[:, tile.ravel()].swapaxes(0, 1), float)


def _scatter(bands: list[Complexes]) -> Complexes:
    """The (band, day, day) sums of products of (bin, day, frequency) spectra."""
    rows = (np.hstack(list(spectra)) for spectra in bands)
    return np.array([days @ days.conj().T for days in rows])


def _in_units(covariances: Complexes, unit: Floats) -> Complexes:
    """Zero where the image is blank."""
    return np.asarray(covariances / np.where(unit > 0, unit, np.inf)[..., None, None])


def _mix(weights: Complexes, days: Floats, where: Separation) -> Floats:
    """(bin, day, time) traces summed with (bin, band, day) weights."""
    length = days.shape[-1]
    padded = scipy.fft.next_fast_len(length + _PADDING, real=True)
    real, turned = (scipy.fft.rfft(part @ days, padded) for part in (weights.real, weights.imag))
    spectra = np.sum((real + 1j * turned) * where.bands(padded), axis=1)
    return np.asarray(scipy.fft.irfft(spectra, padded)[:, :length])
