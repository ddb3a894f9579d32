"""The Modbus devices in a bungalow: its sensor, and each amplifier's I/O."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

from sim.drive_chain import DriveChain
from sim.earth.weather import Weather
from survey.settings.instruments import AmplifierRegisters, SensorRegisters


@dataclass
class SimulatedRoom:
    """The air and its sensor. `excess_c` stands for a failed air conditioner."""

    weather: Weather
    now_ns: Callable[[], int]
    registers: SensorRegisters
    excess_c: float = 0.0

    def temperature_c(self) -> float:
        return self.weather.room_temperature_c(self.now_ns()) + self.excess_c

    def table(self, function: int) -> Mapping[int, int] | None:
        at = self.registers
        if function != at.function:
            return None
        readings = {at.temperature: self.temperature_c(), at.humidity: 45.0}
        return {address: round(value / at.units_per_count) for address, value in readings.items()}

    def write_coil(self, address: int, on: bool) -> None:
        raise AssertionError("the sensor has no coils, so the line refuses the request first")


@dataclass(frozen=True)
class SimulatedAmplifierIO:
    chain: DriveChain
    registers: AmplifierRegisters

    def table(self, function: int) -> Mapping[int, int] | None:
        at = self.registers
        if function == 1:
            return {at.enable_coil: self.chain.enabled}
        if function != 4:
            return None
        volts, amps = self.chain.meters()
        heat_sink_c = self.chain.room_c() + 8 + 15 * min(amps, 2) + self.chain.heat_sink_excess_c
        return {
            at.fault: self.chain.fault,
            at.voltage: min(round(volts / at.volts_per_count), 0xFFFF),
            at.current: min(round(amps / at.amps_per_count), 0xFFFF),
            at.temperature: round(10 * heat_sink_c),
        }

    def write_coil(self, address: int, on: bool) -> None:
        self.chain.set_enabled(on)
