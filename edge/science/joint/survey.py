"""A survey of any geometry, blended or not."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from survey.arrays import Floats, Integers


@dataclass(frozen=True, eq=False)
class Survey:
    """`records` is (channel, time). The rest has a row for each source that a channel recorded.

    Such a row is a trace. Its ends are x, y and depth, and its source fired `delay_s` after its
    channel began to record. Where several traces share a channel, the survey is blended.
    """

    records: Floats
    channel: Integers
    source: Floats
    receiver: Floats
    delay_s: Floats

    @property
    def blended(self) -> bool:
        return len(self.channel) > len(self.records)

    @cached_property
    def offset_m(self) -> Floats:
        return np.asarray(np.linalg.norm((self.receiver - self.source)[:, :2], axis=1))

    @cached_property
    def midpoint(self) -> Floats:
        return np.asarray((self.receiver + self.source)[:, :2] / 2)

    def only(self, channels: Integers) -> "Survey":
        """The part of the survey on some channels, which must be in rising order."""
        kept = np.isin(self.channel, channels)
        ends = self.source[kept], self.receiver[kept], self.delay_s[kept]
        return Survey(self.records[channels], np.searchsorted(channels, self.channel[kept]), *ends)
