"""How one survey sees the earth: its modelling, that operator's adjoint, and its plain image."""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from edge.science.conditioning.mutes import direct_wave_mute
from edge.science.joint.blending import Blending
from edge.science.joint.frame import EARLIEST_S, Frame
from edge.science.joint.survey import Survey
from survey.arrays import Floats, Integers


class Acquisition:
    """records = B S L gathers: Kirchhoff modelling, then spreading, then blending."""

    def __init__(self, survey: Survey, frame: Frame) -> None:
        self.survey, self.frame, self._rate_hz = survey, frame, frame.layout.rate_hz
        self._blending = Blending(survey, self._rate_hz, frame.length, frame.wavelet)
        self._time_s = np.arange(frame.length, dtype=np.float32) / self._rate_hz
        nodes = frame.offsets_m
        shares = (np.interp(survey.offset_m, nodes, unit) for unit in np.eye(len(nodes)))
        self._shares = [(np.flatnonzero(s), s[s > 0, None].astype(np.float32)) for s in shares]

    def model(self, gathers: Floats) -> Floats:
        """From (offset, bin, time) reflectivity to (channel, time) records."""
        traces = np.zeros(self._spreading.shape, np.float32)
        for image, (rows, share) in zip(gathers, self._shares, strict=True):
            traces[rows] += share * self.frame.modeller.model(image, *self._ends(rows))
        return self._blending.blend(traces * self._spreading)

    def adjoint(self, records: Floats) -> Floats:
        traces = self._blending.comb(records) * self._spreading
        return self._by_offset(self.frame.modeller.migrate, traces)

    def illumination(self, weights: Floats) -> Floats:
        """Illumination: about the diagonal of LᵀWL, for (channel, time) weights W."""
        traces = self._comb(weights) * self._spreading**2
        return self._by_offset(self.frame.imager.stack, traces).clip(0)

    def plain_image(self) -> Floats:
        """Migrate as the daily flow does: direct waves muted, and every midpoint alike."""
        image, share = self.frame.imager.blank(), (self.bins >= 0) / self.fold[self.bins].clip(1)
        traces = self._muted(self.survey.records) * share[:, None]
        self.frame.imager.migrate(image, traces, *self._ends())
        return image

    def plain_gathers(self, records: Floats) -> Floats:
        """Migrate muted records into (offset, bin, time) gathers, every trace alike."""
        return self._by_offset(self.frame.imager.migrate, self._muted(records))

    def plain_stack(self, records: Floats) -> Floats:
        """Two (bin, time) sums over the site's offsets: of the muted traces, and of the mute."""
        sums, used = np.array([self.frame.imager.blank()] * 2), np.flatnonzero(self.bins >= 0)
        for total, traces in zip(sums, (self._muted(records), self._trace_mute), strict=True):
            self.frame.imager.stack(total, traces[used], *self._ends(used))
        return sums

    def point_spread(self, image: Floats, offset: int) -> Floats:
        """What `plain_gathers` would hold at one offset, if each sample were a scatterer."""
        (rows, share), imager = self._shares[offset], self.frame.imager
        traces, seen = imager.model(image, *self._ends(rows)), imager.blank()
        # Half of the mute on each side of the wavelet keeps the operator symmetric.
        half = np.sqrt(share * self._trace_mute[rows].clip(0))
        imager.migrate(seen, half * self.frame.band_limited(half * traces), *self._ends(rows))
        return seen

    def fold_by_offset(self) -> Floats:
        """The fold as (offset, bin)."""
        size = self.frame.layout.grid.size
        counts = [np.bincount(self.bins[r] + 1, s[:, 0], size + 1)[1:] for r, s in self._shares]
        return np.array(counts, np.float32)

    @cached_property
    def fold(self) -> Integers:
        return np.bincount(self.bins[self.bins >= 0], minlength=self.frame.layout.grid.size)

    @cached_property
    def mute(self) -> Floats:
        """(channel, time) weights that are zero while any source's direct wave passes."""
        survey, speed = self.survey, self.frame.layout.spread.velocity.near_surface
        path_m = np.hypot(survey.offset_m, survey.source[:, 2] + survey.receiver[:, 2])
        time_s = np.arange(survey.records.shape[1]) / self._rate_hz
        clear = direct_wave_mute(time_s, survey.delay_s + path_m / speed)
        if survey.blended:
            clear += direct_wave_mute(-time_s, -survey.delay_s - survey.offset_m / speed)
        mute = np.ones(survey.records.shape, np.float32)
        np.multiply.at(mute, survey.channel, clear)
        return mute

    @cached_property
    def _trace_mute(self) -> Floats:
        return self._comb(self.mute)

    @cached_property
    def bins(self) -> Integers:
        """The bin under each trace, or −1 outside the site's offsets."""
        layout, offset_m = self.frame.layout, self.survey.offset_m
        near, far = layout.monitoring.offset_m
        in_range = (offset_m >= near) & (offset_m <= far)
        return np.where(in_range, layout.grid.bins_of(self.survey.midpoint), -1)

    @cached_property
    def _spreading(self) -> Floats:
        """1/t, and an obliquity: the migration's weights suit the Fresnel zone at zero offset."""
        time_s = np.maximum(self._time_s, EARLIEST_S)
        speed = self.frame.layout.spread.velocity.at(time_s)
        sine = self.survey.offset_m[:, None] / (speed * time_s)
        power = 1.5 if 1 in self.frame.shape[:2] else 2
        return np.asarray((1 - sine**2).clip(0) ** (power / 2) / time_s, np.float32)

    def _muted(self, records: Floats) -> Floats:
        return self._comb(records * self.mute) * self._time_s

    def _comb(self, records: Floats) -> Floats:
        return Blending(self.survey, self._rate_hz, self.frame.length, np.ones(2)).comb(records)

    def _ends(self, rows: Integers | slice = slice(None)) -> tuple[Floats, Floats]:
        return self.survey.source[rows], self.survey.receiver[rows]

    def _by_offset(
        self, add: Callable[[Floats, Floats, Floats, Floats], None], traces: Floats
    ) -> Floats:
        gathers = np.array([self.frame.imager.blank() for _ in self._shares])
        for image, (rows, share) in zip(gathers, self._shares, strict=True):
            add(image, share * traces[rows], *self._ends(rows))
        return gathers


def stacked(surveys: Sequence[Acquisition], records: Sequence[Floats], onto: Floats) -> Floats:
    """The mean of all their traces in each bin, added to a stack. It fades where there are few."""
    frame = surveys[0].frame
    sums = np.sum(list(map(Acquisition.plain_stack, surveys, records)), axis=0)
    total, fold = frame.smooth(sums, frame.layout.grid.bin_m, 0)
    return np.asarray((total + fold * onto) / (abs(fold) + 1))
