"""Laying the grid of bins over a site's midpoints."""

import numpy as np

from survey.arrays import Floats
from survey.grid import MAX_BINS, Grid, fit_grid, layout_azimuth
from survey.site import Site
from survey.tone_plan import pairs_heard


def site_midpoints(site: Site) -> Floats:
    """One midpoint for each pair of holes whose offset is in the monitored range."""
    assert site.settings.monitoring is not None
    tops = [[rows[0] for rows in table.holes] for table in (site.sources, site.receivers)]
    sources, receivers = site.sources.xy[tops[0]], site.receivers.xy[tops[1]]
    near, far = site.settings.monitoring.offset_m
    offset = np.linalg.norm(sources[:, None] - receivers, axis=-1)
    used = (offset >= near) & (offset <= far) & pairs_heard(site)[np.ix_(*tops)]
    return np.asarray(((sources[:, None] + receivers) / 2)[used])


def site_grid(site: Site) -> Grid:
    monitoring, midpoints = site.settings.monitoring, site_midpoints(site)
    assert monitoring is not None
    if not len(midpoints):
        raise site.error("no source and receiver are within monitoring.offset_m of each other")
    azimuth = monitoring.azimuth_deg
    if azimuth is None:
        azimuth = layout_azimuth(site.receivers.xy[[rows[0] for rows in site.receivers.holes]])
    grid = fit_grid(midpoints, monitoring.bin_m, azimuth, monitoring.origin_m)
    if grid.size > MAX_BINS:
        raise site.error(
            f"the midpoints span {grid.columns} × {grid.rows} bins, more than {MAX_BINS:,}; "
            "check monitoring.bin_m, and the tables for a stray coordinate"
        )
    return grid
