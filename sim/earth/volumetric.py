"""Volumetric sources, and modules that play and listen in turn."""

import numpy as np

from survey.arrays import Floats
from survey.settings.tones import Tones
from survey.site import Site

# Both as shares of a pillar's. The pressure is that in the middle of the band.
STRAY_SHEAR, _STRENGTH = 0.02, 0.7
_CROSSTALK = 0.3


def as_volumetric(responses: Floats, tones: Tones) -> Floats:
    """What a pillar's (receiver, time) responses become: weaker, and differentiated once more."""
    middle_gain = 2 * np.sin(np.pi * np.mean(tones.band_hz) / tones.sample_rate_hz)
    return np.asarray((responses - np.roll(responses, 1, axis=1)) * float(_STRENGTH / middle_gain))


def deafen_playing_modules(site: Site, heard: Floats, pilots: Floats) -> None:
    """Replace a driven module's channel, which is switched off, by crosstalk from its drive."""
    ids = list(site.modules)
    for source, receiver in zip(
        site.sources.rows_of(ids), site.receivers.rows_of(ids), strict=True
    ):
        driven = pilots[source] != 0
        heard[receiver, driven] = _CROSSTALK * pilots[source, driven]
