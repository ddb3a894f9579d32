"""The sampling, the band, and the rhythm of the steps."""

import math
from typing import Self

from pydantic import Field, model_validator

from survey.settings.fields import Band, Positive, Section


class Tones(Section):
    sample_rate_hz: int = Field(500, gt=0, le=100_000)
    period_s: Positive = 2.0
    band_hz: Band = (5.0, 185.0)
    dwell_s: float = Field(60.0, gt=0, le=3600)
    cycles_per_day: int | None = Field(None, ge=1)

    @property
    def period_samples(self) -> int:
        return round(self.period_s * self.sample_rate_hz)

    @property
    def lines(self) -> range:
        """The lines in the band, as multiples of 1/period."""
        low, high = (round(edge * self.period_s, 6) for edge in self.band_hz)
        return range(math.ceil(low), math.floor(high) + 1)

    @model_validator(mode="after")
    def _whole_samples(self) -> Self:
        for key in ("period_s", "dwell_s"):
            samples = getattr(self, key) * self.sample_rate_hz
            if abs(samples - round(samples)) > 1e-6:
                raise ValueError(f"{key} is {samples:g} samples, which is not a whole number")
        if self.dwell_s < 2 * self.period_s:
            raise ValueError("dwell_s must be at least two periods: the earth rings for the first")
        return self
