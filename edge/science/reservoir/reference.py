"""What is learnt once, from the baseline's image and the site, to interpret every later day."""

import hashlib
import logging
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from scipy.ndimage import gaussian_filter

from edge.science.attributes.reservoir import Windows
from edge.science.reservoir import dix
from edge.science.reservoir.impedance import Bed, bed_between
from edge.science.reservoir.velocity_scan import obliquity
from edge.science.reservoir.wavelet import Wavelet, band_wavelet, nominal_wavelet
from edge.science.reservoir.well_tie import Tie, WellTrace, tie_log
from survey.arrays import Floats, Integers
from survey.errors import GroundtoneError, InputError
from survey.formats.las import read_log
from survey.site import Site
from survey.wavelet import wavelet_spectrum

if TYPE_CHECKING:
    from edge.science.layout import Layout

log = logging.getLogger(__name__)

NO_LOG = "there is no reservoir.log"
# What the slow top soil can add to each ghost's delay.
_SOIL_S = 0.012
_PULSE_PERIODS = 3.0
_WELL_BINS = 1.5
_MOST_TRACES = 500


@dataclass(frozen=True, eq=False)
class Reference:
    """The baseline's image, for every bin. `brightness` is a bin's scale against the wavelet's.

    Without a `tie` the wavelet is nominal, and `why_uncalibrated` says why.
    """

    image: Floats
    windows: Windows
    horizons_s: tuple[float, float]
    band_hz: tuple[float, float]
    obliquity: Floats
    brightness: Floats
    band: Wavelet
    wavelet: Wavelet
    bed: Bed
    tie: Tie | None
    why_uncalibrated: str

    @property
    def rate_hz(self) -> float:
        return self.wavelet.rate_hz

    @property
    def provenance(self) -> dict[str, object]:
        """The digest tells one log from another of the same name."""
        if self.tie is None:
            return {"uncalibrated": self.why_uncalibrated}
        digest = hashlib.sha256(self.tie.log_impedance.round(4).tobytes()).hexdigest()[:24]
        return {"log": digest, "match": round(self.tie.match, 3), "top_m": round(self.tie.top_m, 2)}


def learn_reference(site: Site, layout: "Layout", base: Floats) -> Reference:
    """A log that cannot be read or tied leaves impedance uncalibrated. It never stops the maps."""
    tones, rate_hz, windows = site.settings.tones, layout.rate_hz, layout.windows
    gain = wavelet_spectrum(tones)
    band = band_wavelet(np.arange(len(gain)) / tones.period_s, gain, rate_hz, base.shape[1])
    watched = slice(windows.above.start, windows.below.stop)
    # Rock differs less from bin to bin than the fold and the edge of the migration do.
    strength = np.linalg.norm(base[:, watched], axis=1)
    strength[strength == 0] = np.nan
    levelled = base[:, : watched.stop] / strength[:, None]
    lit = np.intersect1d(layout.bins, np.flatnonzero(np.isfinite(strength)))

    tie, why_not = None, NO_LOG
    if site.settings.reservoir.log is not None:
        try:
            tie, why_not = _tie(site, layout, lit, levelled[lit], watched, band), ""
        except GroundtoneError as error:
            why_not = str(error)
            log.warning("impedance is uncalibrated: %s", why_not)
    some = levelled[lit[:: len(lit) // _MOST_TRACES + 1], watched]
    wavelet = tie.wavelet if tie else nominal_wavelet(some, band) if some.size else band

    top_s, base_s = horizons_s = layout.monitoring.reservoir_s
    ringing_s = _PULSE_PERIODS / np.mean(layout.band_hz)
    first, last = (top_s - ringing_s) * rate_hz, (base_s + _ghost_s(site) + ringing_s) * rate_hz
    around = slice(max(int(first), 0), min(int(last), base.shape[1]))
    bed = bed_between(top_s * rate_hz, base_s * rate_hz, wavelet, around)
    slant = _obliquities(layout)
    return Reference(
        base, windows, horizons_s, layout.band_hz, slant, strength, band, wavelet, bed, tie, why_not
    )


def _tie(
    site: Site, layout: "Layout", bins: Integers, traces: Floats, window: slice, band: Wavelet
) -> Tie:
    settings, top_s = site.settings.reservoir, layout.monitoring.reservoir_s[0]
    path, xy = site.folder / str(settings.log), np.array(settings.well_m)
    well_log = read_log(path)
    distance_m = np.linalg.norm(layout.grid.centres()[bins] - xy, axis=1)
    if not (near := distance_m <= _WELL_BINS * layout.grid.bin_m).any():
        nearest_m = distance_m.min(initial=np.inf)
        raise site.error(f"reservoir.well_m is {nearest_m:,.0f} m from the nearest live bin")
    trace = WellTrace(traces[near].mean(axis=0, dtype=float), window, top_s, _ghost_s(site), band)
    top_m = settings.log_top_m or dix.depth_at(layout.spread.velocity, top_s, xy)
    try:
        return tie_log(well_log, trace, top_m, slide=settings.log_top_m is None)
    except GroundtoneError as error:
        raise InputError(path, str(error)) from None


def _ghost_s(site: Site) -> float:
    """The delay of the latest ghost that vertical arrays do not remove."""
    assert site.velocity is not None
    deepest_m = [
        max(lone)
        for table in (site.sources, site.receivers)
        if (lone := [table.depth[rows[0]] for rows in table.holes if not np.ptp(table.depth[rows])])
    ]
    return float(sum(2 * depth / site.velocity.near_surface + _SOIL_S for depth in deepest_m))


def _obliquities(layout: "Layout") -> Floats:
    """The mean over the traces that make each bin."""
    grid, monitoring, velocity = layout.grid, layout.monitoring, layout.spread.velocity
    centres, below_s = grid.centres(), float(np.mean(monitoring.below_s))
    vrms = velocity.at_points(np.array([below_s]), centres)[:, 0]
    interval = dix.interval_velocity_at(velocity, monitoring.reservoir_s, centres)
    used = layout.bins >= 0
    bins, offset_m = layout.bins[used], layout.spread.by_hole.offset_m[used]
    excess = obliquity(offset_m, below_s, vrms[bins], interval[bins]) - 1
    fold = np.bincount(bins, minlength=grid.size)
    mean = np.bincount(bins, excess, grid.size) / np.maximum(fold, 1)
    # Migration weights every midpoint alike, over the middle of its aperture.
    reach = 0 if monitoring.migration == "none" else layout.aperture_m / grid.bin_m / 3
    summed, counted = (
        gaussian_filter(a.reshape(grid.rows, -1), reach).ravel() for a in (mean, 1.0 * (fold > 0))
    )
    return np.asarray(1 + summed / np.maximum(counted, 1e-9))
