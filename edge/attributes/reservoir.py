"""The daily attributes: what changed in the reservoir, against what did not above it."""

from dataclasses import dataclass

import numpy as np

from edge.attributes.compare import gain_pct
from edge.attributes.repeatability import nrms_pct, predictability_pct
from edge.attributes.time_shift import advance, measure_shift
from survey.arrays import Floats


@dataclass(frozen=True)
class Windows:
    above: slice
    reservoir: slice
    below: slice


def reservoir_attributes(
    base: Floats, monitor: Floats, windows: Windows, rate_hz: float
) -> dict[str, Floats]:
    """Columns by name, for finite (bin, time) images."""
    base, monitor = base.astype(float), monitor.astype(float)
    above, below = (measure_shift(base, monitor, w) for w in (windows.above, windows.below))
    # Half of the delay has built up by the middle of the reservoir.
    aligned = advance(monitor, (above.samples + below.samples) / 2)
    return {
        "time_shift_ms": 1e3 * (below.samples - above.samples) / rate_hz,
        "amplitude_pct": gain_pct(base[:, windows.reservoir], aligned[:, windows.reservoir]),
        "nrms_pct": nrms_pct(base[:, windows.above], monitor[:, windows.above]),
        "predictability_pct": predictability_pct(base[:, windows.above], monitor[:, windows.above]),
        "time_shift_error_ms": 1e3 * np.hypot(above.error, below.error) / rate_hz,
    }
