"""Copying one digitiser's records into the spool."""

import contextlib
import json
import logging
import threading
import time

from bus.messages import Samples
from bus.spool import Spool
from drivers.interfaces import Digitiser, InstrumentError, Packet
from drivers.seedlink import SeedLinkDigitiser
from drivers.seedlink_protocol import Resume
from survey.clock import SECOND
from survey.formats import mseed
from survey.site import Site

log = logging.getLogger(__name__)

_BATCH_S = 1.0
_BATCH_RECORDS = 4096
_RETRY_S = (0.2, 30.0)
# A station's other channels may lag its newest record. The edge drops what it gets twice.
_RESUME_EARLY_NS = 30 * SECOND


class Recorder:
    """Where each station had got to is spooled with its records, so a restart leaves no gap."""

    def __init__(self, site: Site, index: int, spool: Spool) -> None:
        self._digitiser = site.instruments.digitisers[index]
        self._streams = site.streams_of(self._digitiser)
        self._timeout_s = site.instruments.timeout_s
        self._spool = spool
        self._bookmark = f"digitiser {index}"
        saved = json.loads(spool.bookmark(self._bookmark) or "{}")
        self._resume = {station: Resume(*place) for station, place in saved.items()}
        self.tried = threading.Event()

    def run(self, stop: threading.Event) -> None:
        retry_s = _RETRY_S[0]
        while not stop.is_set():
            try:
                with contextlib.closing(self._connect()) as digitiser:
                    while not stop.is_set():
                        if self._record_batch(digitiser):
                            retry_s = _RETRY_S[0]
            except InstrumentError as error:
                log.error("%s; trying again in %.1f s", error, retry_s)
                stop.wait(retry_s)
                retry_s = min(2 * retry_s, _RETRY_S[1])

    def _connect(self) -> Digitiser:
        address, version = self._digitiser.address, self._digitiser.protocol
        try:
            return SeedLinkDigitiser(address, self._streams, self._resume, self._timeout_s, version)
        finally:
            self.tried.set()

    def _record_batch(self, digitiser: Digitiser) -> int:
        packets: list[Packet] = []
        deadline = time.monotonic() + _BATCH_S
        try:
            while len(packets) < _BATCH_RECORDS and (wait_s := deadline - time.monotonic()) > 0:
                packets += digitiser.read(wait_s)
        finally:
            if packets:
                self._spool_packets(packets)
        return len(packets)

    def _spool_packets(self, packets: list[Packet]) -> None:
        for station, packet in {packet.station: packet for packet in packets}.items():
            with contextlib.suppress(mseed.CorruptRecordError):
                early_ns = mseed.start_of(packet.record) - _RESUME_EARLY_NS
                self._resume[station] = Resume(packet.sequence, early_ns)
        places = {name: (at.sequence, at.time_ns) for name, at in self._resume.items()}
        records = [packet.record for packet in packets]
        self._spool.append(
            Samples(digitiser=self._digitiser.address, records=records),
            {self._bookmark: json.dumps(places)},
        )
