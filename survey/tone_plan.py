"""Who plays which line, and when.

The lines stand on a ring of slots, and source s plays slot (step + s). So every source plays every
line once a turn, and no two share one. Two lines sound together only if they stand fewer slots
apart than there are sources, which is what keeps harmonics apart. Where the band is too narrow
for that, the ring is given empty slots, in which a source rests.

Modules play for one cycle and listen for the next. They are split into two teams by one binary
digit of their row, and by the next digit two cycles later, so in time each hears every other.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from survey.arrays import Booleans, Integers
from survey.clock import DAY
from survey.site import Site
from survey.wavelet import HARMONICS

REST = 0
_GOLDEN = (math.sqrt(5) - 1) / 2


def plan_cycle(lines: Sequence[int], sources: int) -> Integers:
    """The line that each source plays in each step, or REST, as (step, source)."""
    slots = max(len(lines), sources)
    while (ring := _arrange(lines, sources, slots)) is None:
        slots += 1 + slots // 100
    return np.asarray(ring[np.add.outer(np.arange(slots), np.arange(sources)) % slots])


def _arrange(lines: Sequence[int], sources: int, slots: int) -> Integers | None:
    band = set(lines)
    harmonics = {
        line: band & {k for h in HARMONICS for k in (line * h, line // h if line % h == 0 else 0)}
        for line in lines
    }
    ring, slot_of = np.full(slots, REST), dict[int, int]()

    def distance_from(slot: int) -> Integers:
        ahead = (np.arange(slots) - slot) % slots
        return np.minimum(ahead, slots - ahead)

    # Lines with no harmonic in the band fit anywhere, so they fill the last gaps.
    for line in sorted(lines, key=lambda line: (not harmonics[line], line)):
        allowed = ring == REST
        for harmonic in harmonics[line] & slot_of.keys():
            allowed &= distance_from(slot_of[harmonic]) >= sources
        if not allowed.any():
            return None
        # Golden-ratio spacing spreads each step's lines across the band, away from each other.
        wanted = int(line * _GOLDEN % 1 * slots)
        slot_of[line] = int(np.argmin(np.where(allowed, distance_from(wanted), slots)))
        ring[slot_of[line]] = line
    return ring


@dataclass(frozen=True, eq=False)
class Schedule:
    """The cycle laid on the day. It depends on the time alone, so a restart finds its place.

    `listening` is (turn, source). The day's cycles take the turns one after another.
    """

    cycle: Integers
    dwell_ns: int
    cycles_per_day: int
    listening: Booleans = field(default_factory=lambda: np.zeros((1, 1), bool))

    @property
    def playing_ns(self) -> int:
        """For how long after midnight the sources play."""
        return self.cycles_per_day * len(self.cycle) * self.dwell_ns

    def next_step(self, time_ns: int) -> int:
        """The start of the first step that plays at or after a time."""
        today, since_midnight = time_ns - time_ns % DAY, time_ns % DAY
        start = -(-since_midnight // self.dwell_ns) * self.dwell_ns
        return today + (start if start < self.playing_ns else DAY)

    def lines_at(self, start_ns: int) -> Integers:
        turn, step = divmod(start_ns % DAY // self.dwell_ns, len(self.cycle))
        return np.where(self.listening[turn % len(self.listening)], REST, self.cycle[step])


def schedule_for(site: Site) -> Schedule:
    tones, dwell_ns = site.settings.tones, site.steps.dwell_ns
    cycle = plan_cycle(tones.lines, len(site.sources))
    fitting = DAY // (len(cycle) * dwell_ns)
    if fitting < (tones.cycles_per_day or 1):
        raise site.error(
            f"a cycle is {len(cycle)} steps of {tones.dwell_s:g} s, so {fitting} fit in a day; "
            "shorten tones.dwell_s or lower tones.cycles_per_day"
        )
    cycles = tones.cycles_per_day or fitting
    if site.modules and cycles < 2:
        raise site.error(
            "modules play in one cycle and listen in the next, so a day needs two cycles or more; "
            "shorten tones.dwell_s or raise tones.cycles_per_day"
        )
    return Schedule(cycle, dwell_ns, cycles, _turns(site)[:cycles])


def pairs_heard(site: Site) -> Booleans:
    """(source, receiver): whether the one plays while the other listens, at some time of day."""
    heard = np.ones((len(site.sources), len(site.receivers)), bool)
    if modules := list(site.modules):
        listening = schedule_for(site).listening
        their_turns = listening[:, site.sources.rows_of(modules)]
        heard[:, site.receivers.rows_of(modules)] = ~listening.T @ their_turns
    return heard


def _turns(site: Site) -> Booleans:
    count = len(site.modules)
    turn = np.arange(2 * max((count - 1).bit_length(), 1))[:, None]
    listening = np.zeros((len(turn), len(site.sources)), bool)
    digits = np.arange(count) >> turn // 2 & 1
    listening[:, site.sources.rows_of(list(site.modules))] = digits != turn % 2
    return listening
