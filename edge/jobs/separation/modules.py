"""Blanking the modules while their pilots show them playing, as they are then deaf."""

import numpy as np

from edge.science.separation.pilots import has_tone
from edge.science.separation.window import Window
from survey.site import Site

_CROSSTALK = 0.01


def blank_playing_modules(window: Window, site: Site, step_start: int) -> None:
    """Mark their channels as missing: in the step, and apart from that in what comes before it."""
    if not site.modules:
        return
    period, ids = site.settings.tones.period_samples, list(site.modules)
    rows = list(zip(site.sources.rows_of(ids), site.receivers.rows_of(ids), strict=True))
    for part in np.split(window.samples, [step_start], axis=1):
        pilots = part[len(site.receivers) :]
        swing = np.fmax.reduce(pilots, axis=1) - np.fmin.reduce(pilots, axis=1)
        for source, receiver in rows:
            loud = swing[source] > _CROSSTALK * np.fmax.reduce(swing)
            if np.isnan(swing[source]) or (loud and has_tone(pilots[source], period)):
                part[receiver] = np.nan
