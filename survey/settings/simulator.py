"""The simulated earth."""

import datetime as dt

from pydantic import Field

from survey.settings.fields import (
    Section,
)


class Simulator(Section):
    seed: int = Field(1, ge=0)
    shear_velocity: float | None = Field(None, ge=50, le=1500)
    injection_start: dt.date | None = None
    events_per_hour: float = Field(0.0, ge=0, le=36_000)
