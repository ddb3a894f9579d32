"""One RS-485 line speaking Modbus RTU, shared by several devices."""

import contextlib
import termios
import threading
from collections.abc import Iterator, Sequence

import minimalmodbus
import serial

from drivers.interfaces import InstrumentError


class ModbusLine:
    """Opens the port on first use and again after it fails. Requests take turns."""

    def __init__(self, port: str, baud: int, timeout_s: float) -> None:
        self.port = port
        self._serial = serial.Serial(baudrate=baud, timeout=timeout_s, write_timeout=timeout_s)
        self._serial.port = port
        self._turn = threading.Lock()

    def read_registers(self, unit: int, function: int, registers: Sequence[int]) -> list[int]:
        """Read the block that spans some registers, and return those."""
        first = min(registers)
        with self._device(unit) as device:
            block = device.read_registers(first, max(registers) - first + 1, function)
        return [block[register - first] for register in registers]

    def write_coil(self, unit: int, coil: int, on: bool) -> None:
        """Set a coil, and read it back."""
        with self._device(unit) as device:
            device.write_bit(coil, int(on))
            if device.read_bit(coil, functioncode=1) != on:
                raise self._error(unit, f"coil {coil} did not switch {'on' if on else 'off'}")

    def close(self) -> None:
        with self._turn:
            self._serial.close()

    @contextlib.contextmanager
    def _device(self, unit: int) -> Iterator[minimalmodbus.Instrument]:
        with self._turn:
            try:
                if not self._serial.is_open:
                    self._serial.open()
                yield minimalmodbus.Instrument(self._serial, unit)
            except minimalmodbus.ModbusException as error:
                raise self._error(unit, str(error)) from None
            except (OSError, termios.error) as error:
                self._serial.close()
                raise self._error(unit, str(error)) from None

    def _error(self, unit: int, cause: str) -> InstrumentError:
        return InstrumentError(f"unit {unit} on {self.port}", cause)


def signed(register: int) -> int:
    return register - 65_536 if register >= 32_768 else register
