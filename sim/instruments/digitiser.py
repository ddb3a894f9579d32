"""A digitiser: a ring of miniSEED records behind a SeedLink server."""

import socket
import threading
from collections import deque
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from sim.instruments.seedlink_session import V3_NUMBERS, Request, Session
from sim.loopback import LoopbackServer, lines_from
from survey.arrays import Integers
from survey.clock import SECOND
from survey.formats import mseed

RECORD_BYTES = 512
_QUALITY_FLAGS, _TIME_QUESTIONABLE = 38, 0x80


@dataclass(frozen=True)
class Chunk:
    """The records of one stretch of time, each with its stream, numbered from `first`."""

    first: int
    start_ns: int
    end_ns: int
    records: list[tuple[str, bytes]]

    @property
    def stop(self) -> int:
        return self.first + len(self.records)


class SimulatedDigitiser:
    """Serves its ring as ringserver does: all stations are numbered in one sequence, and a resume
    from a number that it no longer holds skips the backlog unless a time comes with it.

    Faults: while `offline` it records, but hangs up on clients; with `repeating` it sends every
    packet twice; without `clock_locked` it flags its times as questionable.
    """

    def __init__(
        self,
        streams: Sequence[str],
        rate_hz: int,
        newest_version: int = 4,
        first_sequence: int = 1,
    ) -> None:
        self._station_of = {stream: "_".join(stream.split(".")[:2]) for stream in streams}
        self._rate_hz, self._newest_version = rate_hz, newest_version
        self.ring_records = 400_000
        self.offline = self.repeating = False
        self.clock_locked = True
        self._stalled: set[socket.socket] = set()
        self._ring: deque[Chunk] = deque()
        self._next = first_sequence
        self._cursors: dict[socket.socket, int] = {}
        self._changed = threading.Condition()
        self._closing = False
        self.server = LoopbackServer(self._serve)

    def publish(self, start_ns: int, counts: Mapping[str, Integers]) -> None:
        records, length = [], 0
        for stream in self._station_of.keys() & counts.keys():
            segment = mseed.Segment(stream, start_ns, self._rate_hz, counts[stream])
            records += [(stream, record) for record in mseed.encode(segment, RECORD_BYTES)]
            length = len(counts[stream])
        if not self.clock_locked:
            records = [(stream, _with_time_flagged(record)) for stream, record in records]
        end_ns = start_ns + length * SECOND // self._rate_hz
        with self._changed:
            self._ring.append(Chunk(self._next, start_ns, end_ns, records))
            self._next += len(records)
            while len(self._ring) > 1 and self._next - self._ring[0].first > self.ring_records:
                self._ring.popleft()
            self._changed.notify_all()

    def held_records(self) -> list[bytes]:
        with self._changed:
            return [record for chunk in self._ring for _, record in chunk.records]

    def set_offline(self, offline: bool) -> None:
        self.offline = offline
        if offline:
            self.server.drop_clients()

    def stall(self) -> None:
        """Keep the present connections open, but send them nothing more. New ones work."""
        with self._changed:
            self._stalled |= self._cursors.keys()

    def renumber(self, first: int) -> None:
        """Number the ring afresh from its oldest record, as a restarted server may."""
        with self._changed:
            shift = first - (self._ring[0].first if self._ring else self._next)
            self._ring = deque(replace(chunk, first=chunk.first + shift) for chunk in self._ring)
            self._next += shift
            self._stalled |= self._cursors.keys()
            self._changed.notify_all()
        self.server.drop_clients()

    def await_clients(self, timeout_s: float, at_least: int = 0) -> bool:
        """Wait until the streaming clients have been sent everything."""

        def caught_up() -> bool:
            cursors = [at for client, at in self._cursors.items() if client not in self._stalled]
            return len(cursors) >= at_least and all(cursor >= self._next for cursor in cursors)

        with self._changed:
            return self._changed.wait_for(caught_up, timeout_s)

    def close(self) -> None:
        with self._changed:
            self._closing = True
            self._changed.notify_all()
        self.server.close()

    def _serve(self, client: socket.socket) -> None:
        session = Session(set(self._station_of.values()), self._newest_version)
        # Live data starts from the moment of connection, so none slips by during the handshake.
        live = self._next
        for line in lines_from(client):
            if line.upper() == "BYE" or self.offline:
                return
            client.sendall(session.handle(line).encode())
            if session.streaming:
                try:
                    self._stream(client, session, live)
                finally:
                    self._move_cursor(client, None)
                return

    def _stream(self, client: socket.socket, session: Session, live: int) -> None:
        starts = self._starts(session, live)
        ends = [request.end_ns for request in session.requests]
        end_ns = None if None in ends else max(filter(None, ends))
        cursor = min(starts.values(), default=live)
        self._move_cursor(client, cursor)
        while chunk := self._chunk_at(cursor):
            if client in self._stalled:
                while client.recv(4096):
                    pass
                return
            client.sendall(
                b"".join(
                    session.frame(self._station_of[stream], sequence, record) * (1 + self.repeating)
                    for sequence, (stream, record) in enumerate(chunk.records, chunk.first)
                    if sequence >= starts.get(stream, chunk.stop)
                )
            )
            self._move_cursor(client, cursor := chunk.stop)
            if end_ns is not None and chunk.end_ns >= end_ns:
                client.sendall(b"END")
                return

    def _starts(self, session: Session, live: int) -> dict[str, int]:
        """The first number to send, for each stream that the client chose."""
        streams_at: dict[str, list[str]] = {}
        for stream, station in self._station_of.items():
            streams_at.setdefault(station, []).append(stream)
        with self._changed:
            return {
                stream: self._start_of(request, session.version, live)
                for request in session.requests
                for stream in streams_at.get(request.station, self._station_of)
                if request.wants(stream)
            }

    def _start_of(self, request: Request, version: int, live: int) -> int:
        oldest = self._ring[0].first if self._ring else self._next
        if (sequence := request.sequence) is not None:
            if version == 3:
                sequence = self._next - (self._next - sequence) % V3_NUMBERS
            if oldest <= sequence <= self._next:
                return sequence
        if (start_ns := request.start_ns) is None:
            return live
        return next((chunk.first for chunk in self._ring if chunk.end_ns > start_ns), live)

    def _chunk_at(self, cursor: int) -> Chunk | None:
        with self._changed:
            while not self._closing and cursor >= self._next:
                self._changed.wait(1.0)
            waiting = None
            for chunk in reversed(self._ring):
                if chunk.stop <= cursor:
                    break
                waiting = chunk
            return None if self._closing else waiting

    def _move_cursor(self, client: socket.socket, cursor: int | None) -> None:
        with self._changed:
            if cursor is None:
                self._cursors.pop(client, None)
                self._stalled.discard(client)
            else:
                self._cursors[client] = cursor
            self._changed.notify_all()


def _with_time_flagged(record: bytes) -> bytes:
    flagged = bytearray(record)
    flagged[_QUALITY_FLAGS] |= _TIME_QUESTIONABLE
    return bytes(flagged)
