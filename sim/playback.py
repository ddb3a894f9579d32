"""Raw records of a site that plays its tone plan, made directly, with no instruments between."""

from collections.abc import Iterator

from sim.drive_chain import DriveChain, Sine
from sim.earth.model import earth_for
from sim.earth.noise import Noise
from sim.earth.seismicity import Seismicity
from sim.field import Field
from survey.clock import SECOND, day_of, nanoseconds
from survey.formats.mseed import Segment
from survey.site import Site
from survey.tone_plan import REST, schedule_for

_ROOM_C = 22.0
_LATE_NS = 3_300_000


class Playback:
    """Plays the schedule from the first step at or after `start_ns`, and records it."""

    def __init__(self, site: Site, start_ns: int) -> None:
        self.earth = earth_for(site, day_of(start_ns))
        self.seismicity = Seismicity(self.earth)
        self._site, self._schedule = site, schedule_for(site)
        self._step_ns = self._now_ns = self._schedule.next_step(start_ns)
        self._chains = {
            source: DriveChain(site.settings.drive, lambda: self._now_ns, lambda: _ROOM_C)
            for source in site.sources.ids
        }
        self.noise = Noise(site.receivers, site.settings.tones.sample_rate_hz, self.earth.seed)
        self._field = Field(self.earth, self.noise, self._chains, self.seismicity)

    def record(self, first_ns: int, last_ns: int) -> Iterator[Segment]:
        """A segment for each stream. Ask in order of time."""
        while self._step_ns < last_ns:
            self._play_step()
        rate_hz = self._site.settings.tones.sample_rate_hz
        first, last = (time_ns * rate_hz // SECOND for time_ns in (first_ns, last_ns))
        for stream, counts in self._field.record(first, last - first).items():
            yield Segment(stream, first * SECOND // rate_hz, rate_hz, counts)

    def _play_step(self) -> None:
        drive, period_s = self._site.settings.drive, self._site.settings.tones.period_s
        self._now_ns, end_ns = self._step_ns + _LATE_NS, self._site.steps.end(self._step_ns)
        burst_ns = (self._now_ns, self._now_ns, end_ns - nanoseconds(drive.rearm_s))
        lines = self._schedule.lines_at(self._step_ns)
        for chain, line in zip(self._chains.values(), lines, strict=True):
            if line != REST:
                chain.feed(Sine(line / period_s, drive.level_v / drive.amplifier_gain, *burst_ns))
                chain.set_enabled(True)
        self._step_ns = self._schedule.next_step(end_ns)
