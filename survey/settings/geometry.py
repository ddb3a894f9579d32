"""Where the tables of stations and velocities are."""

from pydantic import Field

from survey.settings.fields import Section


class Geometry(Section):
    sources: str | None = None
    receivers: str
    volumetric_sources: str | None = None
    modules: str | None = None


class Earth(Section):
    velocity: str | None = None
    near_surface_velocity: float | None = Field(None, ge=100, le=8000)
