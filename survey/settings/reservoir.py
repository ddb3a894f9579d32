"""What turns the maps into reservoir quantities. None of it shapes an image."""

from typing import Self

from pydantic import Field, model_validator

from survey.settings.fields import Section


class Reservoir(Section):
    log: str | None = None
    well_m: tuple[float, float] | None = None
    log_top_m: float | None = Field(None, gt=0, le=12_000)
    threshold_pct: float = Field(7.0, gt=0, le=1000)

    @model_validator(mode="after")
    def _log_has_a_place(self) -> Self:
        if self.log is not None and self.well_m is None:
            raise ValueError("a log needs well_m, the x and y at which it meets the reservoir")
        return self
