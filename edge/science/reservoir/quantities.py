"""A day's reservoir quantities, from its image and the baseline's."""

from dataclasses import dataclass

import numpy as np

from edge.science.attributes.time_shift import advance
from edge.science.reservoir import spectra
from edge.science.reservoir.impedance import block_echo, block_step, undelayed_difference
from edge.science.reservoir.reference import Reference
from edge.science.reservoir.velocity_scan import scan_delay, velocity_change
from survey.arrays import Floats, Integers

# The scan reaches a delay of half the reservoir's own time, which is a third of its velocity.
_REACH_SHARE, _LEAST_REACH_S = 0.5, 0.004
_SPECTRUM_PERIODS = 1.5
_BINS_AT_ONCE = 2048
# In ln Z. It keeps a bin of pure noise finite.
_LARGEST_STEP = 2.0


@dataclass(frozen=True, eq=False)
class TimeLapse:
    """A 4D pair. `delays` is (bin, above or below), in samples; the rest is (bin, bed window).

    Traces are on the wavelet's scale, and `monitor` is aligned above the reservoir.
    """

    delays: Floats
    base: Floats
    monitor: Floats
    difference: Floats

    @property
    def delay(self) -> Floats:
        """The delay through the reservoir."""
        return np.asarray(self.delays[:, 1] - self.delays[:, 0])


def reservoir_quantities(
    reference: Reference, monitor: Floats, bins: Integers
) -> dict[str, Floats]:
    """The velocity, impedance and spectral columns, for some bins of a (bin, time) image."""
    parts = [
        _quantities(time_lapse(reference, monitor, some), some, reference)
        for some in np.array_split(bins, len(bins) // _BINS_AT_ONCE + 1)
    ]
    columns = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    return columns | {"impedance_calibrated": np.full(len(bins), float(reference.tie is not None))}


def time_lapse(reference: Reference, monitor: Floats, bins: Integers) -> TimeLapse:
    """Align some bins of a (bin, time) image with the baseline's, and take their difference."""
    rate_hz, windows, bed = reference.rate_hz, reference.windows, reference.bed
    scale = np.nan_to_num(1 / reference.brightness[bins, None])
    base, monitor = reference.image[bins] * scale, monitor[bins] * scale
    reach = rate_hz * max(_REACH_SHARE * np.ptp(reference.horizons_s), _LEAST_REACH_S)
    period = rate_hz / reference.band_hz[1]
    above, below = (
        scan_delay(base, monitor, window, reach, period)
        for window in (windows.above, windows.below)
    )
    before, aligned = base[:, bed.window], advance(monitor[:, bed.window], above)
    difference = undelayed_difference(before, aligned, below - above, bed)

    # The change of impedance and its ghost ring on into the window below, and mimic a delay.
    step, under = block_step(difference, below - above, bed), slice(bed.window.start, base.shape[1])
    monitor[:, under] -= np.nan_to_num(step)[:, None] * block_echo(below - above, bed, under)
    below = scan_delay(base, monitor, windows.below, reach, period)
    difference = undelayed_difference(before, aligned, below - above, bed)
    difference[np.isnan(below - above)] = np.nan
    return TimeLapse(np.column_stack([above, below]), before, aligned, difference)


def _quantities(lapse: TimeLapse, bins: Integers, reference: Reference) -> dict[str, Floats]:
    horizons_s, rate_hz, bed = np.array(reference.horizons_s), reference.rate_hz, reference.bed
    velocity = velocity_change(horizons_s, lapse.delays / rate_hz, reference.obliquity[bins])
    impedance = np.expm1(np.minimum(block_step(lapse.difference, lapse.delay, bed), _LARGEST_STEP))
    taper = _spectral_window(reference)
    (frequency_hz, before), (_, after) = (
        spectra.power_spectra(traces * taper, rate_hz, reference.band_hz)
        for traces in (lapse.base, lapse.monitor)
    )
    return {
        "velocity_pct": 100 * velocity[:, 0],
        "impedance_pct": 100 * impedance,
        "peak_frequency_hz": spectra.peak_frequency_hz(frequency_hz, after),
        "spectral_shift_hz": spectra.spectral_shift_hz(frequency_hz, before, after),
    }


def _spectral_window(reference: Reference) -> Floats:
    """A taper that fades outside the reservoir, which alone is too short for a spectrum."""
    window, (top_s, base_s) = reference.bed.window, reference.horizons_s
    time_s = np.arange(window.start, window.stop) / reference.rate_hz
    outside = np.maximum(top_s - time_s, time_s - base_s) * np.mean(reference.band_hz)
    return np.asarray(np.cos(np.pi / 2 * np.clip(outside / _SPECTRUM_PERIODS, 0, 1)) ** 2)
