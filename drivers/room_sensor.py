"""The XY-MD02 temperature and humidity sensor, and its look-alikes."""

from dataclasses import dataclass

from drivers.interfaces import RoomReading
from drivers.modbus import ModbusLine, signed
from survey.settings.instruments import SensorRegisters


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
        return RoomReading(
            temperature_c=round(signed(temperature) * at.units_per_count, 3),
            humidity_pct=round(humidity * at.units_per_count, 3),
        )
