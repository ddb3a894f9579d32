"""The keys of site.toml, with their defaults and the rules between them."""

import datetime as dt
import math
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, model_validator

PILLAR_MAX_V = 2500.0
PILLAR_MAX_A = 2.0
PILLAR_BAND_HZ = (5.0, 300.0)


def _ascending(pair: tuple[float, float]) -> tuple[float, float]:
    if pair[0] >= pair[1]:
        raise ValueError("the first value must be less than the second")
    return pair


def split_address(address: str) -> tuple[str, int]:
    host, _, port = address.rpartition(":")
    if not host or not port.isdecimal() or not 0 < int(port) < 65536:
        raise ValueError(f"{address!r} is not HOST:PORT")
    return host, int(port)


def _address(address: str) -> str:
    split_address(address)
    return address


Positive = Annotated[float, Field(gt=0)]
NotNegative = Annotated[float, Field(ge=0)]
Range = Annotated[tuple[float, float], AfterValidator(_ascending)]
Window = Annotated[tuple[NotNegative, NotNegative], AfterValidator(_ascending)]
Band = Annotated[tuple[Positive, Positive], AfterValidator(_ascending)]
Address = Annotated[str, AfterValidator(_address)]
Register = Annotated[int, Field(ge=0, le=65535)]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class Geometry(Section):
    sources: str | None = None
    receivers: str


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


class Earth(Section):
    velocity: str | None = None
    near_surface_velocity: float | None = Field(None, ge=100, le=8000)


class Monitoring(Section):
    bin_m: Positive = 10.0
    offset_m: Window = (0.0, 100_000.0)
    baseline_days: int = Field(7, ge=1, le=366)
    above_s: Window
    reservoir_s: Window
    below_s: Window
    origin_m: tuple[float, float] | None = None
    azimuth_deg: float | None = None

    @model_validator(mode="after")
    def _windows_in_order(self) -> Self:
        if self.above_s[1] > self.reservoir_s[0] or self.reservoir_s[1] > self.below_s[0]:
            raise ValueError("above_s, reservoir_s and below_s must follow one another in time")
        return self


class Microseismic(Section):
    band_hz: Band = (20.0, 150.0)
    x_m: Range | None = None
    y_m: Range | None = None
    depth_m: Range | None = None


class Drive(Section):
    level_v: Positive = 2000.0
    max_v: float = Field(PILLAR_MAX_V, gt=0, le=PILLAR_MAX_V)
    max_a: float = Field(PILLAR_MAX_A, gt=0, le=PILLAR_MAX_A)
    capacitance_f: float = Field(0.33e-6, gt=0, lt=1e-3)
    amplifier_gain: float = Field(500.0, ge=1)
    rearm_s: float = Field(1.0, ge=0.2)

    @model_validator(mode="after")
    def _level_within_limit(self) -> Self:
        if self.level_v > self.max_v:
            raise ValueError(f"level_v is {self.level_v:g} V, above max_v, {self.max_v:g} V")
        return self


class AmplifierRegisters(Section):
    enable_coil: Register = 0
    fault: Register = 0
    voltage: Register = 1
    current: Register = 2
    temperature: Register = 3
    volts_per_count: Positive = 0.1
    amps_per_count: Positive = 0.0001


class SensorRegisters(Section):
    function: Literal[3, 4] = 4
    temperature: Register = 1
    humidity: Register = 2
    units_per_count: Positive = 0.1


class Bungalow(Section):
    name: str
    port: str
    baud: int = Field(9600, gt=0)
    sensor_unit: int = Field(1, ge=1, le=247)


class Digitiser(Section):
    address: Address
    stations: tuple[str, ...] = ("*",)
    protocol: Literal[3, 4] | None = None


class Instruments(Section):
    wiring: str | None = None
    timeout_s: float = Field(2.0, gt=0, le=60)
    bungalows: tuple[Bungalow, ...] = ()
    digitisers: tuple[Digitiser, ...] = Field(min_length=1)
    amplifier_registers: AmplifierRegisters = AmplifierRegisters()
    sensor_registers: SensorRegisters = SensorRegisters()


class Bus(Section):
    address: str | None = None
    spool_bytes: int = Field(20_000_000_000, ge=1_000_000)
    grace_s: Positive = 120.0


class Remote(Section):
    bind: str = "127.0.0.1:7420"


class Simulator(Section):
    seed: int = Field(1, ge=0)
    injection_start: dt.date | None = None


class Settings(Section):
    name: str
    geometry: Geometry
    tones: Tones = Tones()
    earth: Earth = Earth()
    monitoring: Monitoring | None = None
    microseismic: Microseismic | None = None
    drive: Drive = Drive()
    instruments: Instruments | None = None
    bus: Bus = Bus()
    remote: Remote = Remote()
    simulator: Simulator = Simulator()

    @model_validator(mode="after")
    def _sections_agree(self) -> Self:
        if self.geometry.sources is not None:
            self._check_band()
        if self.monitoring and self.monitoring.below_s[1] > self.tones.period_s:
            raise ValueError(
                f"monitoring.below_s ends at {self.monitoring.below_s[1]:g} s, but a shot is only "
                f"{self.tones.period_s:g} s long (tones.period_s). Are the windows in milliseconds?"
            )
        if self.instruments and self.instruments.wiring:
            self._check_playable()
        return self

    def _check_band(self) -> None:
        nyquist = self.tones.sample_rate_hz / 2
        if self.tones.band_hz[1] >= nyquist:
            raise ValueError(f"tones.band_hz must end below half the sample rate, {nyquist:g} Hz")
        if len(self.tones.lines) < 2:
            raise ValueError("tones.band_hz must hold at least two multiples of 1/period_s")

    def _check_playable(self) -> None:
        low, high = PILLAR_BAND_HZ
        if self.tones.band_hz[0] < low or self.tones.band_hz[1] > high:
            raise ValueError(f"tones.band_hz must lie within a pillar's {low:g} to {high:g} Hz")
        # A burst is a whole number of cycles, so it may end up to one cycle early.
        needed = 2 * self.tones.period_s + self.drive.rearm_s + 1 / self.tones.band_hz[0]
        if self.tones.dwell_s < needed:
            raise ValueError(
                f"tones.dwell_s must be at least {needed:g} s: one period to ring in, "
                "one to measure, and drive.rearm_s"
            )
