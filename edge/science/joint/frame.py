"""What a set of surveys is imaged in: the grid, the operator, the wavelet and the offsets."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import scipy.fft
from scipy.ndimage import gaussian_filter

from edge.science.imaging.kirchhoff import Imager
from edge.science.joint.survey import Survey
from edge.science.layout import Layout
from survey.arrays import Floats, Integers
from survey.grid import Grid

EARLIEST_S = 0.05
_RIM_APERTURES = 0.7
_MOST_OFFSETS = 24


@dataclass(frozen=True, eq=False)
class Frame:
    """`layout` is the site's with a rim of bins, since traces at its edge see beyond it.

    Images and traces are both `length` samples long. `wavelet` is a gain at even steps from zero
    to the Nyquist frequency. Gathers are (offset, bin, time), linear between `offsets_m`.
    `modeller` is `imager` without anti-aliasing, which a fit does not need and which costs most.
    """

    layout: Layout
    site_bins: Integers
    imager: Imager
    modeller: Imager
    length: int
    wavelet: Floats
    offsets_m: Floats
    longest_offset_m: float

    @classmethod
    def around(
        cls, surveys: Sequence[Survey], site: Layout, wavelet: Floats, offset_wavelengths: float
    ) -> "Frame":
        """A frame that models each survey to its end, as a blended one's last echoes interfere."""
        layout = replace(site, grid=_with_rim(site.grid, _RIM_APERTURES * site.aperture_m))
        recorded = max(s.records.shape[1] - round(s.delay_s.max() * site.rate_hz) for s in surveys)
        length = max(recorded, site.image_length)
        ends = [end for survey in surveys for end in (survey.source, survey.receiver)]
        depths_m = np.append(np.vstack(ends)[:, 2], 0)
        longest_m = float(max(survey.offset_m.max() for survey in surveys))
        step_m = offset_wavelengths * site.wavelength_m
        return cls(
            layout,
            layout.grid.bins_of(site.grid.centres()),
            layout.imager_for(depths_m, longest_m, length, length),
            layout.imager_for(depths_m, longest_m, length, length, antialiased=False),
            length,
            wavelet,
            np.linspace(0, longest_m, min(round(longest_m / step_m) + 1, _MOST_OFFSETS)),
            longest_m,
        )

    @property
    def shape(self) -> tuple[int, int, int]:
        return self.layout.grid.rows, self.layout.grid.columns, self.length

    def crop(self, images: Floats) -> Floats:
        """To the site's own bins and times."""
        return np.asarray(images[..., self.site_bins, : self.layout.image_length])

    def band_limited(self, images: Floats) -> Floats:
        """Reflectivity, convolved with the wavelet."""
        size = 2 * scipy.fft.next_fast_len(self.length, real=True)
        spectra = scipy.fft.rfft(images, size) * resampled(self.wavelet, size)
        return np.asarray(scipy.fft.irfft(spectra)[..., : self.length])

    def as_migrated(self, image: Floats, beds: Floats) -> Floats:
        """What the daily migration would make of this reflectivity, given a trace in every bin.

        The aperture is short, so modelling and migration each turn the wavelet a little. Without
        this step, `image` and `beds` would differ in phase and in strength.
        """
        centres = self.layout.grid.centres()
        ends = np.column_stack([centres, np.zeros(len(centres))])
        stack = self.modeller.model(image, ends, ends) + beds
        return self.imager.migrate_stack(self.band_limited(stack))

    def smooth(self, images: Floats, metres: float, seconds: float) -> Floats:
        rows, columns, _ = self.shape
        bins = metres / self.layout.grid.bin_m
        reach = 0, bins * (rows > 1), bins * (columns > 1), seconds * self.layout.rate_hz
        smooth = gaussian_filter(images.reshape(-1, rows, columns, images.shape[-1]), reach)
        return np.asarray(smooth.reshape(images.shape))


def resampled(wavelet: Floats, size: int) -> Floats:
    """The wavelet's gains at the lines of a transform of this size."""
    known = np.linspace(0, 0.5, len(wavelet))
    return np.asarray(np.interp(scipy.fft.rfftfreq(size), known, wavelet), np.float32)


def _with_rim(grid: Grid, rim_m: float) -> Grid:
    """The grid with a margin of bins all round. A line stays a line."""
    rows, columns = (round(rim_m / grid.bin_m) * (n > 1) for n in (grid.rows, grid.columns))
    backwards = Grid(grid.origin, grid.azimuth_deg + 180, grid.bin_m, rows + 1, columns + 1)
    x, y = backwards.centres()[-1]
    rows, columns = grid.rows + 2 * rows, grid.columns + 2 * columns
    return replace(grid, origin=(x, y), rows=rows, columns=columns)
