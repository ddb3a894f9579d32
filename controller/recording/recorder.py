"""Copying one digitiser's records into the spool, with no gap that the digitiser could fill."""

import logging
import shutil
import threading
import time
from collections.abc import Callable
from contextlib import closing

from bus.messages import Samples
from bus.spool import Extent, Spool, SpoolError
from controller.recording.outbox import Outbox, incident
from controller.recording.resume_cursors import Cursor, RecentRecords, ResumeCursors
from drivers.interfaces import Digitiser, InstrumentError, Packet
from drivers.record_timing import timing_of
from drivers.seedlink import SeedLinkDigitiser
from survey.clock import SECOND, iso
from survey.runtime import metrics
from survey.site import Site

log = logging.getLogger(__name__)

_BATCH_S = 1.0
# Each batch costs a look at every station, so a backlog goes in large ones.
_BATCH_BYTES = 16 * 2**20
_BATCHES_A_SPOOL = 8
_BACKLOG_BYTES = 2**15
_RETRY_S = (0.2, 30.0)
_RECENT_A_STREAM = 128
_STATION_SILENT_STALLS = 10
# Samples can wait in the digitiser. The last of the disk is for alarms and latches, which cannot.
_RESERVE_BYTES = 32 * 2**20


class SkippedBacklogError(Exception):
    """A resume by number began too late: the number had wrapped, or the server has renumbered."""


class Recorder:
    """Spools a digitiser's records with their resume cursors, so that a restart leaves no gap.

    `trouble` and `unwritable` say what holds it up, of the link and of the disk.
    """

    def __init__(self, site: Site, index: int, spool: Spool, outbox: Outbox, now_ns: int) -> None:
        self._settings = site.instruments.digitisers[index]
        self.address = self._settings.address
        self._streams = site.streams_of(self._settings)
        self._timeout_s = site.instruments.timeout_s
        self._slack_ns = 3 * SECOND // (2 * site.settings.tones.sample_rate_hz)
        self._spool, self._outbox, self._bookmark = spool, outbox, f"digitiser {index}"
        self._batch_bytes = min(_BATCH_BYTES, spool.limit_bytes // _BATCHES_A_SPOOL)
        saved = spool.bookmark(self._bookmark)
        self._cursors = ResumeCursors.load(saved) if saved else ResumeCursors(now_ns, {})
        self._recent = RecentRecords(_RECENT_A_STREAM * len(self._streams))
        stations = ("_".join(stream.split(".")[:2]) for stream in self._streams)
        self._heard_at = dict.fromkeys(stations, time.monotonic())
        self._awaited: set[str] = set()
        self.doubtful: frozenset[str] = frozenset()
        self.trouble: str | None = None
        self.unwritable: str | None = None
        self.tried = threading.Event()

    def run(self, stop: threading.Event) -> None:
        timeout_s = 120 + _RETRY_S[1] + 3 * self._timeout_s * len(self._streams)
        retry_s = _RETRY_S[0]
        with metrics.heartbeat(f"recorder of {self.address}", timeout_s) as beat:
            while self._streams and not stop.is_set():
                cursors = self._cursors
                try:
                    self._record_connection(stop, beat)
                    continue
                except SkippedBacklogError:
                    log.warning("digitiser %s skipped its backlog; asking by time", self.address)
                    self._cursors = self._cursors.by_time_alone()
                    continue
                except InstrumentError as error:
                    failure = self.trouble = str(error)
                except SpoolError as error:
                    failure = self.unwritable = str(error)
                retry_s = min(2 * retry_s, _RETRY_S[1]) if cursors is self._cursors else _RETRY_S[0]
                log.error("%s; trying again in %.1f s", failure, retry_s)
                metrics.count("reconnections", digitiser=self.address)
                stop.wait(retry_s)
            self.tried.set()
        stop.wait()

    def silent_stations(self) -> list[str]:
        """The stations that have sent nothing for long, while others have."""
        heard_at = dict(self._heard_at)
        limit = max(heard_at.values(), default=0) - _STATION_SILENT_STALLS * self._settings.stall_s
        return sorted(station for station, at in heard_at.items() if at < limit)

    def _record_connection(self, stop: threading.Event, beat: Callable[[], None]) -> None:
        """Record until stopped, or until it is time to ask again for refused stations."""
        beat()
        stall_s = self._settings.stall_s
        with closing(self._connect()) as digitiser:
            opened = flowed = time.monotonic()
            while not stop.is_set():
                beat()
                if self._record_batch(digitiser):
                    flowed = time.monotonic()
                elif time.monotonic() - flowed > stall_s:
                    raise InstrumentError(f"digitiser {self.address}", f"no data for {stall_s:g} s")
                if digitiser.refused and flowed - opened > _STATION_SILENT_STALLS * stall_s:
                    return

    def _connect(self) -> Digitiser:
        is_first = not self._cursors.stations and not self.tried.is_set()
        resumes = {} if is_first else self._cursors.resumes(self._heard_at)
        self._awaited = set(self._cursors.stations)
        version = self._settings.protocol
        try:
            return SeedLinkDigitiser(self.address, self._streams, resumes, self._timeout_s, version)
        finally:
            self.tried.set()

    def _record_batch(self, digitiser: Digitiser) -> bool:
        packets: list[Packet] = []
        size, last_size, deadline = 0, 0, time.monotonic() + _BATCH_S
        try:
            while size < self._batch_bytes:
                # A computer that is behind must not make its batches smaller, and so dearer.
                if (wait_s := deadline - time.monotonic()) <= 0 and last_size < _BACKLOG_BYTES:
                    break
                packets += (more := digitiser.read(max(wait_s, 0)))
                size += (last_size := sum(len(packet.record) for packet in more))
        finally:
            if packets:
                self.trouble = None
                self._spool_packets(packets)
        return bool(packets)

    def _spool_packets(self, packets: list[Packet]) -> None:
        gaps = self._gaps_before(packets)
        latest = {packet.station: packet for packet in packets}
        latest = {name: packet for name, packet in latest.items() if name in self._heard_at}
        timings = {name: at for name, packet in latest.items() if (at := timing_of(packet.record))}
        cursors = self._cursors.moved(
            {name: Cursor(latest[name].sequence, at.last_ns) for name, at in timings.items()}
        )
        if records := self._recent.unseen([packet.record for packet in packets]):
            if shutil.disk_usage(self._spool.path.parent).free < _RESERVE_BYTES:
                raise SpoolError(f"the disk of {self._spool.path} is full")
            known = [*timings.values(), *filter(None, [timing_of(records[0])])]
            first_ns = min((at.first_ns for at in known), default=cursors.since_ns)
            last_ns = max((at.last_ns for at in known), default=cursors.since_ns)
            self._spool.append(
                Samples(digitiser=self.address, records=records),
                {self._bookmark: cursors.saved()},
                Extent(self.address, first_ns, last_ns, len(records)),
            )
            self.unwritable = None
        self._recent.add(records)
        self._cursors = cursors
        self._awaited -= timings.keys()
        self._heard_at |= dict.fromkeys(latest, time.monotonic())
        doubtful = {name for name, at in timings.items() if at.doubtful}
        self.doubtful = self.doubtful.difference(timings) | doubtful
        metrics.count("records", len(records), digitiser=self.address)
        metrics.count("repeated_records", len(packets) - len(records), digitiser=self.address)
        if gaps:
            self._report_loss(gaps)

    def _gaps_before(self, packets: list[Packet]) -> list[tuple[int, int]]:
        """What lies between each station's cursor and its first record on this connection."""
        if not self._awaited:
            return []
        firsts = {p.station: p for p in reversed(packets) if p.station in self._awaited}
        gaps = []
        for station, packet in firsts.items():
            cursor, timing = self._cursors.stations[station], timing_of(packet.record)
            if timing and timing.first_ns - cursor.last_ns > self._slack_ns:
                if cursor.sequence is not None:
                    raise SkippedBacklogError
                gaps.append((cursor.last_ns, timing.first_ns))
        return gaps

    def _report_loss(self, gaps: list[tuple[int, int]]) -> None:
        first_ns, last_ns = min(gap[0] for gap in gaps), max(gap[1] for gap in gaps)
        text = (
            f"the digitiser no longer holds the samples from {iso(first_ns)} to {iso(last_ns)}; "
            f"stations affected: {len(gaps)}"
        )
        self._outbox.send(*incident(last_ns, "data_gap", self.address, text))
