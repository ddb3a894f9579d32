"""The instruments that drive the sources, addressed by source."""

import logging
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from drivers.amplifier import ModbusAmplifier
from drivers.interfaces import (
    Amplifier,
    AmplifierReading,
    Burst,
    Generator,
    InstrumentError,
    RoomReading,
    RoomSensor,
)
from drivers.keysight33500 import Keysight33500
from drivers.modbus import ModbusLine
from drivers.room_sensor import ModbusRoomSensor
from survey.site import Site

log = logging.getLogger(__name__)

Result = TypeVar("Result")

# A silent device holds up its whole RS-485 line, so it is given less time than a socket.
_MODBUS_TIMEOUT_S = 0.5


class Rack:
    """An instrument that fails costs only its own sources: it is logged, and left out."""

    def __init__(self, site: Site) -> None:
        instruments, drive = site.instruments, site.settings.drive
        self._wires = {wire.source: wire for wire in site.wiring}
        self._lines = {
            room.name: ModbusLine(
                room.port, room.baud, min(instruments.timeout_s, _MODBUS_TIMEOUT_S)
            )
            for room in instruments.bungalows
        }
        self._sensors: dict[str, RoomSensor] = {
            room.name: ModbusRoomSensor(
                self._lines[room.name], room.sensor_unit, instruments.sensor_registers
            )
            for room in instruments.bungalows
        }
        self._amplifiers: dict[str, Amplifier] = {
            wire.source: ModbusAmplifier(
                self._lines[wire.bungalow], wire.amplifier_unit, instruments.amplifier_registers
            )
            for wire in site.wiring
        }
        self._generators: dict[str, Generator] = {
            address: Keysight33500(
                address,
                [wire.channel for wire in site.wiring if wire.generator == address],
                round(drive.max_v / drive.amplifier_gain, 3),
                instruments.timeout_s,
            )
            for address in {wire.generator for wire in site.wiring}
        }
        self._enabled: set[str] = set()
        self._failing: set[str] = set()
        self._pool = ThreadPoolExecutor(max(len(self._generators), 1), "generator")

    def arm(self, bursts: Mapping[str, Burst]) -> set[str]:
        """Ready each source's burst, and return the sources that are ready."""

        def arm_generator(address: str) -> None:
            wires = (self._wires[source] for source in bursts)
            mine = {
                wire.channel: bursts[wire.source] for wire in wires if wire.generator == address
            }
            self._generators[address].arm(mine)

        armed = self._served_by(self._each(self._generators, arm_generator, at_once=True), bursts)
        waiting = armed - self._enabled
        self._enabled |= self._each(waiting, lambda s: self._amplifiers[s].set_enabled(True)).keys()
        return armed & self._enabled

    def trigger(self, sources: set[str]) -> set[str]:
        """Start the armed bursts, and return the sources that confirmed."""
        addresses = {self._wires[source].generator for source in sources}
        fired = self._each(addresses, lambda a: self._generators[a].trigger(), at_once=True)
        return self._served_by(fired, sources)

    def read_amplifiers(self, sources: set[str]) -> dict[str, AmplifierReading]:
        readings = self._each(sources, lambda source: self._amplifiers[source].read())
        # One that went quiet may have lost power, and its enable with it.
        self._enabled -= sources - readings.keys()
        return readings

    def read_rooms(self) -> dict[str, RoomReading]:
        return self._each(self._sensors, lambda name: self._sensors[name].read())

    def silence(self) -> None:
        self._each(
            self._generators,
            lambda a: self._generators[a].switch_off(
                [w.channel for w in self._wires.values() if w.generator == a]
            ),
            at_once=True,
        )
        self._each(self._amplifiers, lambda source: self._amplifiers[source].set_enabled(False))
        self._enabled.clear()

    def close(self) -> None:
        self._pool.shutdown()
        for generator in self._generators.values():
            generator.close()
        for line in self._lines.values():
            line.close()

    def _served_by(self, addresses: Mapping[str, None], sources: Iterable[str]) -> set[str]:
        return {source for source in sources if self._wires[source].generator in addresses}

    def _each(
        self, names: Iterable[str], action: Callable[[str], Result], at_once: bool = False
    ) -> dict[str, Result]:
        """The results of an action on the instruments that answered."""
        results: dict[str, Result] = {}

        def attempt(name: str) -> None:
            try:
                results[name] = action(name)
                self._failing.discard(name)
            except InstrumentError as error:
                if name not in self._failing:
                    log.error("%s", error)
                self._failing.add(name)

        list((self._pool.map if at_once else map)(attempt, sorted(names)))
        return results
