"""An analogue amplifier behind Modbus I/O. The register map is ours, and is a site setting."""

from dataclasses import dataclass

from drivers.interfaces import AmplifierReading
from drivers.modbus import ModbusLine, signed
from survey.settings.instruments import AmplifierRegisters

_INPUT_REGISTERS = 4


@dataclass(frozen=True)
class ModbusAmplifier:
    line: ModbusLine
    unit: int
    registers: AmplifierRegisters

    def set_enabled(self, enabled: bool) -> None:
        self.line.write_coil(self.unit, self.registers.enable_coil, enabled)

    def read(self) -> AmplifierReading:
        at = self.registers
        fault, volts, amps, heat_sink = self.line.read_registers(
            self.unit, _INPUT_REGISTERS, (at.fault, at.voltage, at.current, at.temperature)
        )
        return AmplifierReading(
            fault=fault != 0,
            peak_v=volts * at.volts_per_count,
            peak_a=amps * at.amps_per_count,
            heat_sink_c=signed(heat_sink) / 10,
        )
