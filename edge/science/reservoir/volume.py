"""How much of the reservoir has changed."""

from dataclasses import dataclass

import numpy as np

from edge.science.attributes.reservoir import SIGNIFICANT
from edge.science.reservoir.dix import interval_velocity_at
from edge.store.attributes import DayAttributes
from survey.site import Site


@dataclass(frozen=True)
class Extent:
    area_m2: float
    volume_m3: float


def changed_extent(site: Site, maps: DayAttributes) -> Extent:
    """The trusted bins whose amplitude has passed the threshold and its own noise, either way.

    The volume is of gross rock: each such bin counts through the reservoir's whole thickness.
    """
    assert site.velocity is not None
    assert site.settings.monitoring is not None
    change, window_s = abs(maps.columns["amplitude_pct"]), site.settings.monitoring.reservoir_s
    changed = change >= site.settings.reservoir.threshold_pct
    changed &= change > SIGNIFICANT * maps.columns["amplitude_error_pct"]
    changed &= maps.columns.get("untrusted", 0) == 0
    if not changed.any():
        return Extent(0.0, 0.0)
    speeds = interval_velocity_at(site.velocity, window_s, maps.grid.centres()[maps.bins[changed]])
    thickness_m, bin_m2 = speeds * np.ptp(window_s) / 2, maps.grid.bin_m**2
    return Extent(bin_m2 * len(speeds), bin_m2 * float(thickness_m.sum()))
