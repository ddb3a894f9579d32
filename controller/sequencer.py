"""Playing the schedule, one step at a time."""

import logging
import math
import threading

from bus.messages import Climate, PlayedTone, StepLog
from bus.orders import Orders, read_orders
from bus.spool import Spool
from controller.rack import Rack
from drivers.interfaces import AmplifierReading, Burst
from survey.clock import SECOND, Clock, iso, nanoseconds
from survey.limits import drive_v
from survey.site import Site
from survey.tone_plan import REST, schedule_for

log = logging.getLogger(__name__)

CLIMATE_EVERY_NS = 60 * SECOND
IDLE_CLIMATE_EVERY_NS = 1800 * SECOND


def bursts_for(site: Site, lines: list[int], orders: Orders) -> dict[str, Burst]:
    """The burst for each wired source that has a line: within limits, and over before re-arming."""
    tones, drive = site.settings.tones, site.settings.drive
    if orders.level_v is not None:
        drive = drive.model_copy(update={"level_v": orders.level_v})
    wired = {wire.source for wire in site.wiring if orders.allow(wire.source)}
    bursts = {}
    for source, line in zip(site.sources.ids, lines, strict=True):
        if line != REST and source in wired:
            frequency_hz = line / tones.period_s
            bursts[source] = Burst(
                frequency_hz=frequency_hz,
                peak_v=drive_v(drive, frequency_hz) / drive.amplifier_gain,
                cycles=math.floor(frequency_hz * (tones.dwell_s - drive.rearm_s) + 1e-9),
            )
    return bursts


class Sequencer:
    def __init__(
        self, site: Site, rack: Rack, spool: Spool, clock: Clock, stop: threading.Event
    ) -> None:
        self._site, self._rack, self._spool = site, rack, spool
        self._clock, self._stop = clock, stop
        self._schedule = schedule_for(site)
        self._rearm_ns = nanoseconds(site.settings.drive.rearm_s)
        self._climate_logged_ns = 0

    def run(self) -> None:
        """Play until stopped. Outputs are off before, after, and while the site is idle."""
        self._rack.silence()
        try:
            while not self._stop.is_set():
                start_ns = self._schedule.next_step(self._clock.now_ns() + self._rearm_ns // 4)
                if self._idle_until(start_ns - self._rearm_ns):
                    self._play(start_ns)
        finally:
            self._rack.silence()

    def _idle_until(self, time_ns: int) -> bool:
        if time_ns - self._clock.now_ns() > self._schedule.dwell_ns:
            self._rack.silence()
            # The earth rings on to the end of the last step.
            self._sleep_until(self._clock.now_ns() + self._schedule.dwell_ns)
        while (now_ns := self._clock.now_ns()) < time_ns:
            if not self._sleep_until(min(time_ns, now_ns + IDLE_CLIMATE_EVERY_NS)):
                return False
            self._log_climate()
        return True

    def _play(self, start_ns: int) -> None:
        lines = self._schedule.lines_at(start_ns).tolist()
        bursts = bursts_for(self._site, lines, read_orders(self._site))
        burst_ns = self._schedule.dwell_ns - self._rearm_ns
        armed = self._rack.arm(bursts)
        if not self._sleep_until(start_ns):
            return
        # A late burst would still be sounding when the next step is armed.
        if self._clock.now_ns() - start_ns > self._rearm_ns // 2:
            log.warning("the step at %s is skipped: arming took too long", iso(start_ns))
            return
        playing = self._rack.trigger(armed)
        end_ns = self._clock.now_ns() + burst_ns

        self._sleep_until(start_ns + burst_ns // 4)
        readings = self._rack.read_amplifiers(playing)
        tones = [self._played(s, bursts[s], readings.get(s)) for s in sorted(playing)]
        self._spool.append(StepLog(start_ns=start_ns, tones=tones))
        self._log_climate()
        self._sleep_until(end_ns)

    def _played(self, source: str, burst: Burst, reading: AmplifierReading | None) -> PlayedTone:
        return PlayedTone(
            source=source,
            frequency_hz=burst.frequency_hz,
            commanded_v=burst.peak_v * self._site.settings.drive.amplifier_gain,
            measured_v=reading.peak_v if reading else None,
            measured_a=reading.peak_a if reading else None,
        )

    def _log_climate(self) -> None:
        now_ns = self._clock.now_ns()
        if abs(now_ns - self._climate_logged_ns) < CLIMATE_EVERY_NS:
            return
        self._climate_logged_ns = now_ns
        for bungalow, reading in self._rack.read_rooms().items():
            self._spool.append(Climate(time_ns=now_ns, bungalow=bungalow, **vars(reading)))

    def _sleep_until(self, time_ns: int) -> bool:
        return self._clock.sleep_until(time_ns, self._stop)
