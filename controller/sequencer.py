"""Choosing each step: the schedule's, then the lines that were missed, then rest."""

import contextlib
from collections.abc import Mapping

from controller.hardware.rack import Rack
from controller.interlocks.evidence import CONTROLLER
from controller.interlocks.inspector import Inspector
from controller.ledger import BOOKMARK, Ledger
from controller.pacer import ClockSteppedError, Pacer, StoppedError
from controller.player import Player
from controller.recording.outbox import Outbox, incident
from survey.clock import DAY, SECOND, nanoseconds
from survey.runtime import metrics
from survey.site import Site
from survey.tone_plan import REST, schedule_for

IDLE_POLL_NS = 1800 * SECOND
INCOMPLETE_POLL_NS = 300 * SECOND
_LAST_REPLAY_NS = DAY - 60 * SECOND
_INSPECTION_NS = 30 * SECOND
_HUNG_AFTER_S = 120.0


class Sequencer:
    """Chooses every step afresh from the clock and the ledger, so it keeps no position."""

    def __init__(
        self,
        site: Site,
        rack: Rack,
        inspector: Inspector,
        outbox: Outbox,
        pacer: Pacer,
        saved_ledger: str | None,
    ) -> None:
        self._site, self._rack, self._inspector, self._outbox = site, rack, inspector, outbox
        self._pacer, self._clock = pacer, pacer.clock
        self.player = Player(site, rack, inspector, pacer)
        self._schedule = schedule_for(site)
        self._ledger = Ledger(site, self._schedule.cycles_per_day, saved_ledger)
        self._dwell_ns = self._schedule.dwell_ns
        self._rearm_ns = nanoseconds(site.settings.drive.rearm_s)
        self._resting = True
        self._replay_failed = False

    def run(self) -> None:
        """Play until stopped. Outputs are off afterwards, and while the site is idle."""
        try:
            self._inspect(self._clock.now_ns() + _INSPECTION_NS)
            with contextlib.suppress(StoppedError):
                while True:
                    self._play_or_rest()
        finally:
            self._rack.silence()

    def _play_or_rest(self) -> None:
        try:
            now_ns = self._clock.now_ns()
            soonest_ns = now_ns + (self._rearm_ns if self._resting else self._rearm_ns // 4)
            start_ns = self._schedule.next_step(soonest_ns)
            wake_ns = start_ns - self._dwell_ns - self._rearm_ns
            if now_ns >= wake_ns:
                lines = self._schedule.lines_at(start_ns).tolist()
                self._play(start_ns, dict(zip(self._site.sources.ids, lines, strict=True)))
            elif replay := self._replay_at(spare_ns := self._step_after(soonest_ns)):
                self._replay_failed = not self._play(spare_ns, replay)
            else:
                self._rest(wake_ns)
        except ClockSteppedError as error:
            self._rack.silence()
            self.player.note_silence()
            self._resting = True
            self._outbox.send(*incident(self._clock.now_ns(), "clock_step", CONTROLLER, str(error)))

    def _step_after(self, time_ns: int) -> int:
        return self._site.steps.end(self._site.steps.containing(time_ns - 1))

    def _replay_at(self, start_ns: int) -> dict[str, int]:
        in_time = self._schedule.playing_ns <= start_ns % DAY <= _LAST_REPLAY_NS - self._dwell_ns
        if self._replay_failed or not in_time:
            return {}
        return self._ledger.replay(start_ns, self._inspector.playable())

    def _play(self, start_ns: int, lines: Mapping[str, int]) -> bool:
        """Play and log one step, and return whether any source played its line to the end."""
        lines = {source: line for source, line in lines.items() if line != REST}
        arm_ns = start_ns - self._rearm_ns
        with metrics.heartbeat("sequencer", 3 * self._dwell_ns / SECOND + _HUNG_AFTER_S):
            # Enabling a whole line of amplifiers takes longer than re-arming may.
            if self._resting and self._clock.now_ns() < arm_ns - self._rearm_ns // 2:
                self.player.arm(lines, arm_ns)
            self._resting = False
            self._pacer.sleep_until(arm_ns)
            step = self.player.play(start_ns, lines, self._ledger.incomplete(start_ns))
            played = {tone.source: lines[tone.source] for tone in step.tones if not tone.cut_short}
            self._ledger.credit(start_ns, played)
            self._outbox.send(step, bookmarks={BOOKMARK: self._ledger.saved()})
            self._pacer.sleep_until(self.player.free_at_ns)
        return bool(played)

    def _rest(self, wake_ns: int) -> None:
        """Sleep, then inspect: sooner while a source with missing lines may yet recover."""
        if not self._resting:
            rung_out_ns = self._clock.now_ns() + self._dwell_ns
            self._rack.silence(self._clock.timeout_s(rung_out_ns))
            self.player.note_silence()
            self._resting = True
            # The earth rings on to the end of the last step.
            self._pacer.sleep_until(rung_out_ns)
        now_ns = self._clock.now_ns()
        incomplete = not self._ledger.incomplete(now_ns).isdisjoint(self._rack.amplifiers)
        until_ns = min(wake_ns, now_ns + (INCOMPLETE_POLL_NS if incomplete else IDLE_POLL_NS))
        self._pacer.sleep_until(until_ns)
        self._replay_failed = False
        deadline_ns = min(until_ns + _INSPECTION_NS, wake_ns + self._dwell_ns // 2)
        if incomplete or until_ns == wake_ns or not self._inspector.all_is_well():
            self._inspect(deadline_ns)
        else:
            self._inspector.inspect_rooms(deadline_ns)

    def _inspect(self, until_ns: int) -> None:
        with metrics.heartbeat("sequencer", 2 * _HUNG_AFTER_S):
            # A generator that hangs must not use up the bungalows' time.
            halfway_ns = (self._clock.now_ns() + until_ns) // 2
            self._inspector.inspect_generators(halfway_ns, back_off=False)
            self._inspector.inspect_bungalows({}, until_ns, back_off=False)
