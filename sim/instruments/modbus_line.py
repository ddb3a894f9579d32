"""An RS-485 line of Modbus RTU devices, on a pseudo-terminal."""

import os
import random
import select
import struct
import threading
import tty
from collections.abc import Mapping
from typing import Protocol

_REQUEST = struct.Struct(">BBHH")
_REQUEST_BYTES = _REQUEST.size + 2
_READ_COILS, _WRITE_COIL = 1, 5
_COIL_ON = 0xFF00
_ILLEGAL_FUNCTION, _ILLEGAL_ADDRESS, _ILLEGAL_VALUE = 1, 2, 3
_FRAME_GAP_S = 0.05


class Device(Protocol):
    def table(self, function: int) -> Mapping[int, int] | None:
        """What a read function sees, by address. None if the device lacks the function."""

    def write_coil(self, address: int, on: bool) -> None: ...


class SimulatedModbusLine:
    """Answers each frame after `command_s`, unless its checksum is bad or its unit absent.

    Faults: `silent` units do not answer; every `garble_every`th answer arrives as noise.
    """

    def __init__(self, devices: dict[int, Device]) -> None:
        self.devices = devices
        self.silent: set[int] = set()
        self.command_s = 0.0
        self.garble_every = self.garbled = self._answers = 0
        self._master, self._slave = os.openpty()
        tty.setraw(self._slave)
        self.port = os.ttyname(self._slave)
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._thread.start()

    def answer(self, frame: bytes) -> bytes:
        unit, function, address, value = _REQUEST.unpack_from(frame)
        if _with_crc(frame[:-2]) != frame or unit not in self.devices or unit in self.silent:
            return b""
        body = _run(self.devices[unit], function, address, value)
        if isinstance(body, int):
            return _with_crc(bytes([unit, function | 0x80, body]))
        return _with_crc(bytes([unit, function]) + body)

    def close(self) -> None:
        self._closing.set()
        self._thread.join(5)
        os.close(self._master)
        os.close(self._slave)

    def _through_noise(self, answer: bytes) -> bytes:
        self._answers += 1
        if not answer or not self.garble_every or self._answers % self.garble_every:
            return answer
        self.garbled += 1
        noise = random.Random(self.garbled)
        return noise.randbytes(len(answer) + noise.randrange(8))

    def _serve(self) -> None:
        pending = b""
        while not self._closing.is_set():
            heard, _, _ = select.select([self._master], [], [], _FRAME_GAP_S)
            # Silence ends a frame, and with it any fragment.
            pending = pending + os.read(self._master, 256) if heard else b""
            if len(pending) >= _REQUEST_BYTES:
                if self.command_s:
                    self._closing.wait(self.command_s)
                os.write(self._master, self._through_noise(self.answer(pending[:_REQUEST_BYTES])))
                pending = b""


def _run(device: Device, function: int, address: int, value: int) -> bytes | int:
    """The body of the answer, or an exception code."""
    table = device.table(_READ_COILS if function == _WRITE_COIL else function)
    if table is None:
        return _ILLEGAL_FUNCTION
    if function == _WRITE_COIL:
        if value not in (0, _COIL_ON):
            return _ILLEGAL_VALUE
        if address not in table:
            return _ILLEGAL_ADDRESS
        device.write_coil(address, value == _COIL_ON)
        return struct.pack(">HH", address, value)
    if not 1 <= value <= 125:
        return _ILLEGAL_VALUE
    if address < min(table) or address + value - 1 > max(table):
        return _ILLEGAL_ADDRESS
    values = [table.get(at, 0) & 0xFFFF for at in range(address, address + value)]
    if function == _READ_COILS:
        data = sum(bit << n for n, bit in enumerate(values)).to_bytes(-(-value // 8), "little")
    else:
        data = struct.pack(f">{value}H", *values)
    return bytes([len(data)]) + data


def _with_crc(frame: bytes) -> bytes:
    crc = 0xFFFF
    for byte in frame:
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ (0xA001 if crc & 1 else 0)
    return frame + crc.to_bytes(2, "little")
