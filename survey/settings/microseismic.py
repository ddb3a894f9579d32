"""Where and in which band to listen for events."""

from survey.settings.fields import (
    Band,
    Range,
    Section,
)


class Microseismic(Section):
    band_hz: Band = (20.0, 150.0)
    x_m: Range | None = None
    y_m: Range | None = None
    depth_m: Range | None = None
