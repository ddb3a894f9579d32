"""A whole simulated site: the earth, and every instrument that the site file names."""

import logging
import threading
import time
from collections.abc import Callable
from contextlib import ExitStack
from typing import Self

from sim.addresses import Addresses, publish, validity_lock
from sim.drive_chain import DriveChain
from sim.earth.model import earth_for
from sim.earth.noise import Noise
from sim.earth.seismicity import Seismicity
from sim.field import Field
from sim.instruments.bungalow import SimulatedAmplifierIO, SimulatedRoom
from sim.instruments.digitiser import SimulatedDigitiser
from sim.instruments.generator import SimulatedGenerator
from sim.instruments.modbus_line import Device, SimulatedModbusLine
from sim.stepped_clock import SteppedTime
from survey.clock import SECOND, day_of
from survey.runtime.locks import locked
from survey.site import Site

log = logging.getLogger(__name__)

_CHUNK_S = 2
_IDLE_STEPS = 4
_SLOW_CLIENT_S = 5.0


class Simulator:
    """Runs in real time, or on a stepped clock from `start_ns`. Use it as a context manager.

    On the stepped clock, a wait of many steps is idle time: it is skipped, and nothing is recorded.
    """

    def __init__(self, site: Site, start_ns: int | None = None, noise_level: float = 1.0) -> None:
        self.site = site
        self._rate_hz = site.settings.tones.sample_rate_hz
        self._start_ns = start_ns
        first_ns = time.time_ns() if start_ns is None else start_ns
        self._recorded = self._sample_at(first_ns)
        self.earth = earth_for(site, day_of(first_ns))
        self.noise = Noise(site.receivers, self._rate_hz, self.earth.seed, noise_level)
        self.seismicity = Seismicity(self.earth)
        self.time: SteppedTime | None = None
        self._is_idle = False

    def __enter__(self) -> Self:
        with ExitStack() as self._exits:
            now_ns: Callable[[], int] = time.time_ns
            if self._start_ns is not None:
                self.time = SteppedTime(self._start_ns, self._follow_stepped_clock)
                self._exits.callback(self.time.server.close)
                now_ns = self.time.now_ns
            self._build(now_ns)
            self._field = Field(self.earth, self.noise, self.chains, self.seismicity)
            publish(self.site, self.addresses)
            self._exits.enter_context(locked(validity_lock(self.site), "a simulator is running", 2))
            self._exits = self._exits.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._exits.close()

    @property
    def addresses(self) -> Addresses:
        return Addresses(
            generators={real: unit.server.address for real, unit in self.generators.items()},
            bungalows={name: line.port for name, line in self.lines.items()},
            digitisers=[digitiser.server.address for digitiser in self.digitisers],
            clock=self.time.server.address if self.time else None,
        )

    def run_in_real_time(self, stop: threading.Event) -> None:
        log.info("simulating %d sources and %d streams", len(self.chains), len(self.site.streams))
        while not stop.wait(0.2):
            self._record_until(time.time_ns())

    def _build(self, now_ns: Callable[[], int]) -> None:
        site, instruments = self.site, self.site.instruments
        self.rooms = {
            room.name: SimulatedRoom(self.earth.weather, now_ns, instruments.sensor_registers)
            for room in instruments.bungalows
        }
        self.chains = {
            w.source: DriveChain(site.settings.drive, now_ns, self.rooms[w.bungalow].temperature_c)
            for w in site.wiring
        }
        self.generators = {
            address: SimulatedGenerator(
                {w.channel: self.chains[w.source] for w in site.wiring if w.generator == address},
                now_ns,
            )
            for address in {wire.generator for wire in site.wiring}
        }
        self.lines = {
            room.name: SimulatedModbusLine(
                {room.sensor_unit: self.rooms[room.name], **self._amplifiers_in(room.name)}
            )
            for room in instruments.bungalows
        }
        self.digitisers = [
            SimulatedDigitiser(site.streams_of(digitiser), self._rate_hz)
            for digitiser in instruments.digitisers
        ]
        for group in (self.generators.values(), self.lines.values(), self.digitisers):
            for instrument in group:
                self._exits.callback(instrument.close)

    def _amplifiers_in(self, bungalow: str) -> dict[int, Device]:
        registers = self.site.instruments.amplifier_registers
        return {
            wire.amplifier_unit: SimulatedAmplifierIO(self.chains[wire.source], registers)
            for wire in self.site.wiring
            if wire.bungalow == bungalow
        }

    def _follow_stepped_clock(self, before_ns: int, now_ns: int) -> None:
        was_idle = self._is_idle
        self._is_idle = now_ns - before_ns > _IDLE_STEPS * self.site.steps.dwell_ns
        if self._is_idle:
            if not was_idle:
                self._record_until(before_ns, flush=True)
            # The recording takes up again in time to show the silence before the next step.
            self._recorded = self._sample_at(now_ns) - self.site.settings.tones.period_samples
        else:
            self._record_until(now_ns)
        for digitiser in self.digitisers:
            digitiser.await_clients(_SLOW_CLIENT_S)

    def _record_until(self, time_ns: int, flush: bool = False) -> None:
        """Publish samples in chunks that end on whole seconds, so none straddles midnight."""
        last, chunk = self._sample_at(time_ns), _CHUNK_S * self._rate_hz
        while self._recorded < last:
            first, end = self._recorded, (self._recorded // chunk + 1) * chunk
            if end > last and not flush:
                return
            self._recorded = min(end, last)
            counts = self._field.record(first, self._recorded - first)
            for digitiser in self.digitisers:
                digitiser.publish(first * SECOND // self._rate_hz, counts)

    def _sample_at(self, time_ns: int) -> int:
        return time_ns * self._rate_hz // SECOND
