"""Raw records into the archive. The bus and `ingest` both come through here."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

from edge.store import agenda, raw
from edge.store.store import Store
from survey.clock import nanoseconds
from survey.formats import mseed
from survey.site import Site

_RATE_TOLERANCE = 1e-6
_LATEST_NS = 2**62


class WrongRateError(Exception):
    """A stream of this site is not sampled as the site file says."""


@dataclass
class Delivery:
    """Records that have been checked, and wait to be archived together."""

    site: Site
    slices: list[raw.Slice] = field(default_factory=list)
    size_bytes: int = 0
    reached_ns: dict[str, int] = field(default_factory=dict)
    unknown_streams: set[str] = field(default_factory=set)

    def add(self, records: bytes) -> None:
        """Take whole records, or raise and take none of them."""
        segments, streams = mseed.decode(records), set(self.site.streams)
        ours = [segment for segment in segments if segment.stream in streams]
        self._check(ours)
        self.unknown_streams |= {segment.stream for segment in segments} - streams
        if ours:
            spans = raw.merge_spans([(segment.start_ns, segment.end_ns) for segment in ours])
            self.slices.append(raw.Slice(records, spans))
            self.size_bytes += len(records)
            self.reached_ns |= {segment.stream: segment.end_ns for segment in ours}

    def archive(self, store: Store, origin: str) -> set[int]:
        """Within a transaction, store what is waiting. Returns the steps that are now owed."""
        if not self.slices:
            return set()
        raw.add_slices(store, self.slices, origin)
        steps, memory_ns = self.site.steps, nanoseconds(self.site.settings.tones.period_s)
        spans = raw.merge_spans([span for piece in self.slices for span in piece.spans])
        owed = {start for span in spans for start in steps.overlapping(*span)}
        # A step looks one period back, so late samples also change a following step's result.
        for _, last_ns in spans:
            following_ns = steps.containing(last_ns + memory_ns - 1)
            if raw.recorded_spans(store, following_ns, steps.end(following_ns)):
                owed.add(following_ns)
        agenda.owe_steps(store, owed)
        self.slices, self.size_bytes = [], 0
        return owed

    def _check(self, segments: Sequence[mseed.Segment]) -> None:
        rate_hz = self.site.settings.tones.sample_rate_hz
        for segment in segments:
            if not math.isclose(segment.rate_hz, rate_hz, rel_tol=_RATE_TOLERANCE):
                raise WrongRateError(
                    f"{segment.stream} is sampled at {segment.rate_hz:.10g} Hz, "
                    f"but tones.sample_rate_hz is {rate_hz}"
                )
            if not 0 <= segment.start_ns < _LATEST_NS:
                raise mseed.CorruptRecordError(f"{segment.stream} has an impossible start time")
