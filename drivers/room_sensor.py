"""The XY-MD02 temperature and humidity sensor, and its look-alikes."""

from dataclasses import dataclass

from drivers.interfaces import InstrumentError, RoomReading
from drivers.modbus import ModbusLine, signed
from survey.settings.instruments import SensorRegisters

_PLAUSIBLE_C = (-60, 125)


@dataclass(frozen=True)
class ModbusRoomSensor:
    line: ModbusLine
    unit: int
    registers: SensorRegisters

    def read(self) -> RoomReading:
        at = self.registers
        temperature, humidity = self.line.read_registers(
            self.unit, at.function, (at.temperature, at.humidity)
        )
        temperature_c = round(signed(temperature) * at.units_per_count, 3)
        if not _PLAUSIBLE_C[0] <= temperature_c <= _PLAUSIBLE_C[1]:
            raise InstrumentError(
                f"unit {self.unit} on {self.line.port}",
                f"it reads {temperature_c:g} °C; check instruments.sensor_registers",
            )
        return RoomReading(temperature_c, round(humidity * at.units_per_count, 3))
