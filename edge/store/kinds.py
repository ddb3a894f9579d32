"""Every kind of product. Its value names its folder in the store, and its rows in the index."""

from enum import StrEnum
from typing import Self


class Kind(StrEnum):
    """A kind of product. One that is `published` with a day is made again if it is damaged."""

    published: bool

    def __new__(cls, folder: str, published: bool = False) -> Self:
        kind = str.__new__(cls, folder)
        kind._value_, kind.published = folder, published
        return kind

    RAW = "raw"
    STEPS = "steps"
    SHOTS = "shots"
    EVENT_WAVEFORMS = "cuts"
    REFERENCE_SHOT = "reference"
    STATION_FILTERS = "successions", True
    CALIBRATION = "calibration", True
    SENSITIVITY = "sensitivity", True
    # The first daily method's cache of each day's image, weather and all. It is no longer made.
    MIGRATED = "migrated", True
    BASELINE_IMAGE = "baseline_image", True
    IMAGE = "image", True
    ATTRIBUTES = "attributes", True
