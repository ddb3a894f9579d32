"""One RS-485 line speaking Modbus RTU, shared by several devices."""

import termios
import threading
import time
from collections.abc import Callable, Sequence
from typing import TypeVar

import minimalmodbus
import serial

from drivers.interfaces import InstrumentError

Answer = TypeVar("Answer")

_ATTEMPTS = 3
# Time for the rest of a garbled frame to arrive, and be thrown away.
_SETTLE_S = 0.02


class ModbusLine:
    """A serial port, opened on first use and again after it fails. Requests take turns."""

    def __init__(self, port: str, baud: int, timeout_s: float) -> None:
        self.port = port
        self._serial = serial.Serial(baudrate=baud, timeout=timeout_s, write_timeout=timeout_s)
        self._serial.port = port
        self._lock = threading.Lock()
        self.garbled = 0

    def read_registers(self, unit: int, function: int, registers: Sequence[int]) -> list[int]:
        """Read the block that spans some registers, and return those."""
        first = min(registers)
        count = max(registers) - first + 1
        block = self._ask(unit, lambda device: device.read_registers(first, count, function))
        return [block[register - first] for register in registers]

    def write_coil(self, unit: int, coil: int, on: bool) -> None:
        """Set a coil, and read it back."""
        self._ask(unit, lambda device: device.write_bit(coil, int(on)))
        if self._ask(unit, lambda device: device.read_bit(coil, functioncode=1)) != on:
            raise self._error(unit, f"coil {coil} did not switch {'on' if on else 'off'}")

    def close(self) -> None:
        with self._lock:
            self._serial.close()

    def _ask(self, unit: int, request: Callable[[minimalmodbus.Instrument], Answer]) -> Answer:
        """Make a request. Retry if the answer is garbled, but not after a costly time-out."""
        with self._lock:
            for _ in range(_ATTEMPTS):
                try:
                    if not self._serial.is_open:
                        self._serial.open()
                    return request(minimalmodbus.Instrument(self._serial, unit))
                except minimalmodbus.InvalidResponseError:
                    self.garbled += 1
                    time.sleep(_SETTLE_S)
                except minimalmodbus.NoResponseError:
                    raise self._error(unit, "no answer") from None
                except minimalmodbus.ModbusException as error:
                    raise self._error(unit, str(error)) from None
                except (OSError, termios.error) as error:
                    self._serial.close()
                    raise self._error(unit, str(error)) from None
        raise self._error(unit, "its answers are garbled")

    def _error(self, unit: int, cause: str) -> InstrumentError:
        return InstrumentError(f"unit {unit} on {self.port}", cause)


def signed(register: int) -> int:
    return register - 65_536 if register >= 32_768 else register
