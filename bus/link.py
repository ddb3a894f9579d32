"""The spool's two ends on ZeroMQ: at least once, in order.

The edge asks for what follows the last number that it received, and says which it has made
durable. The controller keeps no state about it, so either side can restart, and a lost request or
reply is mended by asking again.
"""

import contextlib
import hashlib
import logging
import tempfile
import threading
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import zmq
from pydantic import Field, TypeAdapter

from bus.messages import MESSAGE, Frame, MalformedError, Message, pack, unpack
from bus.spool import Spool, SpoolError
from survey.errors import GroundtoneError
from survey.site import Site

log = logging.getLogger(__name__)

BATCH_BYTES = 4 * 2**20
MAX_FRAME_BYTES = 64 * 2**20
_HOLD_S = 0.25
_REPLY_TIMEOUT_MS = 1500
_MAX_SOCKET_PATH = 100

Number = Annotated[int, Field(ge=0, lt=2**63)]


class Fetch(Frame):
    spool: str
    received: Number
    durable: Number


class Batch(Frame):
    spool: str
    messages: list[tuple[Number, bytes]]


_FETCH, _BATCH = TypeAdapter(Fetch), TypeAdapter(Batch)


@dataclass(frozen=True)
class Position:
    """A place in one spool's numbering."""

    spool: str = ""
    number: int = 0


def bus_address(site: Site) -> str:
    """The site's `bus.address`, or else a Unix socket that belongs to this site alone."""
    if site.settings.bus.address:
        return site.settings.bus.address
    path = site.store.resolve() / "run" / "bus"
    if len(bytes(path)) > _MAX_SOCKET_PATH:
        digest = hashlib.sha256(bytes(path)).hexdigest()[:16]
        path = Path(tempfile.gettempdir()) / f"groundtone-{digest}"
    path.parent.mkdir(parents=True, exist_ok=True)
    return f"ipc://{path}"


class Sender:
    """Serves a spool to whoever asks."""

    def __init__(self, spool: Spool, address: str) -> None:
        self._spool = spool
        self._socket = _socket(zmq.ROUTER)
        try:
            self._socket.bind(address)
        except zmq.ZMQError as error:
            self._socket.close()
            raise GroundtoneError(f"cannot open the bus at {address}: {error}") from None
        self.malformed = 0

    def serve(self, stop: threading.Event) -> None:
        with self._socket as socket:
            while not stop.is_set():
                if socket.poll(100):
                    peer, *frames = socket.recv_multipart()
                    try:
                        self._answer(peer, unpack(frames[-1], _FETCH))
                    except MalformedError as error:
                        self.malformed += 1
                        log.warning("malformed request on the bus: %s", error)

    def _answer(self, peer: bytes, fetch: Fetch) -> None:
        try:
            known = self._spool.recognises(fetch.spool, fetch.received)
        except SpoolError as error:
            log.warning("a request on the bus is not answered: %s", error)
            return
        messages = self._spool.read(fetch.received if known else 0, BATCH_BYTES, _HOLD_S)
        batch = pack(Batch(spool=self._spool.identity, messages=messages))
        self._socket.send_multipart([peer, batch])
        # Only now, so that the edge works on the answer meanwhile.
        if known:
            # On a full disk even a deletion can fail. The next request repeats it.
            with contextlib.suppress(SpoolError):
                self._spool.release(fetch.durable)


class Receiver:
    """Reads a spool from a durable position onwards, passing each message on once."""

    def __init__(self, address: str, durable: Position) -> None:
        self._address = address
        self._socket: zmq.Socket[bytes] | None = None
        self._durable = self.position = durable
        self._asked = False
        self.malformed = 0

    def fetch(self) -> list[Message]:
        """The next messages. Empty, after a short wait, if there are none or nobody answers."""
        if not self._asked:
            self._ask()
        if (batch := self._await_answer()) is None:
            return []
        if batch.spool != self.position.spool:
            self._durable = self.position = Position(batch.spool)
        bodies = []
        for number, body in batch.messages:
            if number > self.position.number:
                self.position = Position(batch.spool, number)
                bodies.append(body)
        if sum(map(len, bodies)) >= BATCH_BYTES:
            # There is a backlog, so the sender may as well read on while these are dealt with.
            self._ask()
        messages = []
        for body in bodies:
            try:
                messages.append(unpack(body, MESSAGE))
            except MalformedError as error:
                self._count_malformed(error)
        return messages

    def acknowledge(self) -> None:
        """Declare all that was fetched durable. The next request tells the sender."""
        self._durable = self.position

    def close(self) -> None:
        if self._socket is not None:
            self._socket.close()
        self._socket, self._asked = None, False

    def _ask(self) -> None:
        if self._socket is None:
            self._socket = _socket(zmq.DEALER)
            self._socket.connect(self._address)
        here = self.position
        fetch = Fetch(spool=here.spool, received=here.number, durable=self._durable.number)
        with contextlib.suppress(zmq.Again):
            self._socket.send(pack(fetch))
        self._asked = True

    def _await_answer(self) -> Batch | None:
        assert self._socket is not None
        self._asked = False
        try:
            return unpack(self._socket.recv_multipart()[-1], _BATCH)
        except MalformedError as error:
            self._count_malformed(error)
        except zmq.Again:
            pass
        # A new socket cannot be handed the late answer to an old question.
        self.close()
        return None

    def _count_malformed(self, error: MalformedError) -> None:
        self.malformed += 1
        log.warning("malformed message on the bus: %s", error)


def _socket(kind: int) -> zmq.Socket[bytes]:
    socket: zmq.Socket[bytes] = zmq.Context.instance().socket(kind)
    socket.linger = 0
    socket.maxmsgsize = MAX_FRAME_BYTES
    socket.tcp_keepalive = 1
    socket.rcvtimeo = socket.sndtimeo = _REPLY_TIMEOUT_MS
    return socket
