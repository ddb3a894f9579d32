"""What is kept on disk, and what is told to a monitoring system."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from survey.settings.fields import Section

Days = Annotated[int, Field(ge=1, le=100_000)]
Port = Annotated[int, Field(ge=1, le=65535)]


class Retention(Section):
    raw_days: Days = 30
    step_days: Days = 90
    log_days: Days = 800
    min_free_bytes: int | None = Field(None, ge=0)


class Metrics(Section):
    """A service with no port takes any that is free."""

    controller_port: Port | None = None
    edge_port: Port | None = None
    serve_port: Port | None = None

    def port_of(self, service: str) -> int | None:
        port: int | None = getattr(self, f"{service}_port", None)
        return port

    @model_validator(mode="after")
    def _ports_differ(self) -> Self:
        ports = [port for _, port in self if port]
        if len(set(ports)) < len(ports):
            raise ValueError("each service needs a port of its own")
        return self
