"""The stretch of each trace in which a filter is designed."""

from dataclasses import dataclass

import numpy as np

from survey.arrays import Floats, Integers


@dataclass(frozen=True, eq=False)
class DesignWindow:
    """`length` samples of each trace, from its own `first`."""

    first: Integers
    length: int

    def only(self, traces: Integers) -> "DesignWindow":
        return DesignWindow(self.first[traces], self.length)

    def cut(self, traces: Floats, margin: int = 0) -> Floats:
        """With a margin on both sides, of zeros where it runs off the trace."""
        padded = np.pad(traces, ((0, 0), (margin, margin))) if margin else traces
        every = np.lib.stride_tricks.sliding_window_view(padded, self.length + 2 * margin, axis=1)
        return np.asarray(every[np.arange(len(traces)), self.first])
