"""What is learnt from the baseline's shots, and then held fixed."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from edge.deghost.calibration import Levels
from survey.arrays import Booleans, Floats


@dataclass(frozen=True, eq=False)
class VerticalArrays:
    receivers: Levels
    sources: Levels


@dataclass(frozen=True, eq=False)
class Calibration:
    """`reference` is a typical baseline day as recorded, and zero where a trace never lived."""

    reference: Floats
    gains: Floats
    arrays: VerticalArrays
    radon_picks: Floats

    @cached_property
    def alive(self) -> Booleans:
        return np.asarray(self.reference.any(axis=-1))

    def levelled_reference(self, which: Booleans) -> Floats:
        return np.asarray(self.reference[which] * self.gains[which, None])
