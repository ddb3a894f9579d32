"""What is learnt once, from the baseline's image and the site, to interpret every later day."""

import hashlib
import logging
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter

from edge.science.attributes.reservoir import Windows
from edge.science.conditioning.spread import Spread
from edge.science.layout import Layout
from edge.science.reservoir import dix
from edge.science.reservoir.impedance import Bed, bed_between
from edge.science.reservoir.velocity_scan import obliquity
from edge.science.reservoir.wavelet import Wavelet, band_wavelet, nominal_wavelet
from edge.science.reservoir.well_tie import Tie
from survey.arrays import Floats, Integers
from survey.errors import GroundtoneError

log = logging.getLogger(__name__)

NO_LOG = "there is no reservoir.log"
# What the slow top soil can add to each ghost's delay.
_SOIL_S = 0.012
_PULSE_PERIODS = 3.0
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
        """The tie, for a product's record. A digest tells logs of one name apart."""
        if self.tie is None:
            return {"uncalibrated": self.why_uncalibrated}
        digest = hashlib.sha256(self.tie.log_impedance.round(4).tobytes()).hexdigest()[:24]
        return {"log": digest, "match": round(self.tie.match, 3), "top_m": round(self.tie.top_m, 2)}


# Given the lit bins, their balanced traces, the window to tie in, and the band's wavelet.
WellTie = Callable[[Integers, Floats, slice, Wavelet], Tie]


def reference_from(
    base: Floats, layout: Layout, gain: Floats, period_s: float, tie_well: WellTie | None
) -> Reference:
    """Build it from the baseline's (bin, time) image, and the shots' wavelet as a `gain` a line.

    A log that cannot be read or tied leaves impedance uncalibrated. It never stops the maps.
    """
    rate_hz, windows = layout.rate_hz, layout.windows
    band = band_wavelet(np.arange(len(gain)) / period_s, gain, rate_hz, base.shape[1])
    watched = slice(windows.above.start, windows.below.stop)
    # Rock differs less from bin to bin than the fold and the edge of the migration do.
    strength = np.linalg.norm(base[:, watched], axis=1)
    strength[strength == 0] = np.nan
    balanced = base[:, : watched.stop] / strength[:, None]
    live = np.intersect1d(layout.bins, np.flatnonzero(np.isfinite(strength)))

    tie, why_not = None, NO_LOG
    if tie_well:
        try:
            tie, why_not = tie_well(live, balanced[live], watched, band), ""
        except GroundtoneError as error:
            why_not = str(error)
            log.warning("impedance is uncalibrated: %s", why_not)
    some = balanced[live[:: len(live) // _MOST_TRACES + 1], watched]
    wavelet = tie.wavelet if tie else nominal_wavelet(some, band) if some.size else band

    top_s, base_s = horizons_s = layout.monitoring.reservoir_s
    ringing_s = _PULSE_PERIODS / np.mean(layout.band_hz)
    first = (top_s - ringing_s) * rate_hz
    last = (base_s + latest_ghost_s(layout.spread) + ringing_s) * rate_hz
    around = slice(max(int(first), 0), min(int(last), base.shape[1]))
    bed = bed_between(top_s * rate_hz, base_s * rate_hz, wavelet, around)
    slant = _obliquities(layout)
    return Reference(
        base, windows, horizons_s, layout.band_hz, slant, strength, band, wavelet, bed, tie, why_not
    )


def latest_ghost_s(spread: Spread) -> float:
    """The delay of the latest ghost that vertical arrays do not remove."""
    deepest_m = [
        max(lone)
        for table in (spread.sources, spread.receivers)
        if (lone := [table.depth[rows[0]] for rows in table.holes if not np.ptp(table.depth[rows])])
    ]
    return float(sum(2 * depth / spread.velocity.near_surface + _SOIL_S for depth in deepest_m))


def _obliquities(layout: Layout) -> Floats:
    """The mean obliquity of the traces that make each bin."""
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
