"""Reading the instruments, the orders and the edge's findings, and telling the interlocks."""

from collections.abc import Iterator, Mapping

from bus.findings import read_findings
from bus.messages import Climate, PlayedTone
from bus.orders import Orders
from controller.hardware.bungalow import Readings
from controller.hardware.rack import Rack
from controller.interlocks import evidence
from controller.interlocks.evidence import whether
from controller.interlocks.states import Interlocks
from controller.interlocks.table import Observation
from controller.recording.outbox import Outbox
from controller.standing_orders import StandingOrders
from drivers.interfaces import AmplifierReading
from survey.clock import SECOND, Clock
from survey.runtime import metrics
from survey.site import Site

CLIMATE_EVERY_NS = 60 * SECOND


class Inspector:
    """Polls the instruments, each time by `until_ns`. `back_off` skips those that are failing."""

    def __init__(
        self, site: Site, rack: Rack, interlocks: Interlocks, outbox: Outbox, clock: Clock
    ) -> None:
        self._site, self._rack, self._interlocks = site, rack, interlocks
        self._outbox, self._clock = outbox, clock
        self._climate_logged_ns = 0
        self.orders, self.standing_orders = Orders(paused=True), StandingOrders(site)

    def playable(self) -> set[str]:
        """The sources that may start a tone."""
        return self.allowed() & self._rack.answering()

    def allowed(self) -> set[str]:
        """The sources that neither an operator nor an interlock stops."""
        return set(filter(self.orders.allow, self._interlocks.permitted()))

    def all_is_well(self) -> bool:
        return self._interlocks.permitted() & self._rack.answering() == self._rack.amplifiers.keys()

    def read_orders(self) -> None:
        self.orders = self.standing_orders.current()

    def inspect_bungalows(
        self, sounding: Mapping[str, PlayedTone], until_ns: int, back_off: bool = True
    ) -> dict[str, AmplifierReading]:
        readings = self._rack.read_bungalows(self._clock.timeout_s(until_ns), back_off)
        # Latches are released just before the readings are judged, so a lasting fault never plays.
        self.read_orders()
        self._interlocks.apply_orders(self.orders)
        self._interlocks.apply_findings(read_findings(self._site))
        self._interlocks.observe([*self._of_rooms(readings), *self._of_sources(readings, sounding)])
        self._log_climate(readings)
        return readings.amplifiers

    def inspect_rooms(self, until_ns: int) -> None:
        """Read only the room sensors, for when all is well and nothing waits to be played."""
        readings = self._rack.read_rooms(self._clock.timeout_s(until_ns))
        self._interlocks.observe(self._of_rooms(readings))
        self._log_climate(readings)

    def inspect_generators(self, until_ns: int, back_off: bool = True) -> None:
        locks = self._rack.read_references(self._clock.timeout_s(until_ns), back_off)
        self._interlocks.observe(self._of_generators(locks))

    def note_outcome(self, asked: set[str], played: set[str]) -> None:
        missed = "has missed several steps in a row: late instruments, or no voltage"
        metrics.count("tones_played", len(played))
        metrics.count("tones_missed", len(asked - played))
        self._interlocks.observe(
            whether("steps_missed", source, None if source in played else f"{source} {missed}")
            for source in asked
        )

    def _of_rooms(self, readings: Readings) -> Iterator[Observation]:
        for name, room in self._rack.bungalows.items():
            yield whether("sensor_silent", name, room.sensor_health.trouble)
        for name, reading in readings.rooms.items():
            metrics.gauge("room_celsius", reading.temperature_c, bungalow=name)
            yield from evidence.of_room(self._site.settings.interlocks, name, reading.temperature_c)

    def _of_sources(
        self, readings: Readings, sounding: Mapping[str, PlayedTone]
    ) -> Iterator[Observation]:
        for source, amplifier in self._rack.amplifiers.items():
            yield whether("amplifier_silent", source, amplifier.health.trouble)
        for source, reading in readings.amplifiers.items():
            tone = sounding.get(source)
            yield from evidence.of_amplifier(self._site.settings, source, reading, tone)

    def _of_generators(self, locks: Mapping[str, bool]) -> Iterator[Observation]:
        for address, link in self._rack.generators.items():
            yield whether("generator_silent", address, link.trouble)
        for address, locked in locks.items():
            lost = self._site.settings.interlocks.need_reference and not locked
            text = f"generator {address} is not locked to the 10 MHz reference"
            yield whether("reference_lost", address, text if lost else None)

    def _log_climate(self, readings: Readings) -> None:
        now_ns = self._clock.now_ns()
        if abs(now_ns - self._climate_logged_ns) >= CLIMATE_EVERY_NS:
            self._climate_logged_ns = now_ns
            for bungalow, reading in readings.rooms.items():
                self._outbox.send(Climate(time_ns=now_ns, bungalow=bungalow, **vars(reading)))
