"""The traces that two files share, on the monitor's own samples, so that it is not interpolated."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from edge.api import DesignWindow, pair_traces
from groundtone.commands import Notice
from groundtone.commands.gathers import ALL_DEAD, NO_COMMON_TIME, read_pair
from survey.arrays import Floats, Integers
from survey.errors import GroundtoneError
from survey.formats.gather import Gather

_FEWEST_SAMPLES = 8


@dataclass(frozen=True, eq=False)
class Pairs:
    """The live pairs of two files. `here` are rows of the base, and `there` of the monitor."""

    base: Gather
    monitor: Gather
    here: Integers
    there: Integers
    method: str

    @classmethod
    def of(cls, base_path: Path, monitor_path: Path, notice: Notice) -> "Pairs":
        base, monitor = read_pair(base_path, monitor_path, notice)
        pairing = pair_traces(base, monitor)
        for message in pairing.notices if pairing.method == "in order" else ():
            notice(message)
        here, there = pairing.rows.T
        if not (live := base.live[here] & monitor.live[there]).any():
            raise GroundtoneError(ALL_DEAD)
        return cls(base, monitor, here[live], there[live], pairing.method)

    def common(self) -> Integers:
        """(first or end, pair): the monitor's samples that the base also recorded."""
        base, monitor = self.base, self.monitor
        lead = (base.delay_s[self.here] - monitor.delay_s[self.there]) / monitor.interval_s
        ends = np.ceil(lead - 1e-5), np.floor(lead + 1e-5) + base.length
        common = np.clip(ends, 0, monitor.length).astype(int)
        if (common[1] <= common[0]).any():
            raise GroundtoneError(NO_COMMON_TIME)
        return np.asarray(common)

    def window(self, from_s: float, to_s: float) -> DesignWindow:
        delay_s, interval_s = self.monitor.delay_s[self.there], self.monitor.interval_s
        starts, ends = self.common()
        first_s, last_s = (delay_s + starts * interval_s).max(), (delay_s + ends * interval_s).min()
        # A window may start at the shot even though the recording starts a little later.
        start_s = max(from_s, first_s) if from_s >= 0 else from_s
        length, slack_s = (to_s - start_s) / interval_s, interval_s / 2
        inside = start_s > first_s - slack_s and to_s < last_s + slack_s
        if not (inside and length > _FEWEST_SAMPLES - 0.5):
            hint = ". Is it in milliseconds?" if to_s > 20 * last_s else ""
            raise GroundtoneError(
                f"the window, {from_s:g} to {to_s:g} s, must hold {_FEWEST_SAMPLES} samples or "
                f"more of the traces' common {first_s:g} to {last_s:g} s{hint}"
            )
        first = np.rint((start_s - delay_s) / interval_s).astype(int).clip(starts)
        return DesignWindow(first, min(round(length), int((ends - first).min())))

    def batches(self) -> Iterator[tuple[Integers, Floats, Floats]]:
        """Some pairs' numbers, base traces and monitor traces. Damaged pairs are left out."""
        delay_s = self.monitor.delay_s[self.there]
        longer = max(self.base, self.monitor, key=lambda gather: gather.length)
        for first_s in np.unique(delay_s):
            for pairs in longer.in_batches(np.flatnonzero(delay_s == first_s)):
                base = self.base.retimed(self.here[pairs], first_s, self.monitor.length)
                monitor = self.monitor.read(self.there[pairs])
                if (sound := np.isfinite(base + monitor).all(axis=1)).any():
                    yield pairs[sound], base[sound], monitor[sound]
