"""The operator's end of the link: one request at a time, repeated until it is answered."""

import math
import sys
import time
import uuid
from collections.abc import Mapping
from typing import Any

import msgpack
import zmq

from groundtone.remote.keys import Key
from groundtone.remote.protocol import (
    LEAST_ROOM,
    MOST_REQUEST_BYTES,
    MOST_ROOM,
    Fault,
    RefusedError,
    Reply,
    UnreachableError,
)
from survey.errors import GroundtoneError

_FIRST_ROOM = 4096
_FAST_S, _SLOW_S = 1.5, 4.0
_SILENCE_S = 6.0
_RETRY_S = 0.2
_MOST_EXTENSIONS = 30
_WATCHED = (
    zmq.EVENT_CONNECTED
    | zmq.EVENT_CLOSED
    | zmq.EVENT_DISCONNECTED
    | zmq.EVENT_HANDSHAKE_SUCCEEDED
    | zmq.EVENT_HANDSHAKE_FAILED_AUTH
)


class GoneError(GroundtoneError):
    """The site no longer holds the answer that a piece was asked of."""


class Link:
    """A connection, which asks for as much at a time as it has lately carried in a second or so."""

    def __init__(self, key: Key, address: str | None = None) -> None:
        self.key, self.address = key, (address or key.address).removeprefix("tcp://")
        self._socket: zmq.Socket[bytes] | None = None
        self._room = _FIRST_ROOM
        self._furthest = 0

    def request(
        self, request_id: str, verb: str, arguments: Mapping[str, Any], timeout_s: float
    ) -> Reply:
        """Send until answered, or until the site has been silent for `timeout_s`. "Wait" counts."""
        request = {"id": request_id, "verb": verb, "arguments": arguments}
        deadline, silence_s = time.monotonic() + timeout_s, _SILENCE_S
        longest = time.monotonic() + _MOST_EXTENSIONS * timeout_s
        self._furthest = zmq.EVENT_HANDSHAKE_SUCCEEDED if self._socket else 0
        while (sent := time.monotonic()) < deadline:
            reply = self._exchange(request | {"room": self._room}, silence_s, deadline)
            took_s = time.monotonic() - sent
            if reply is None:
                # A new socket cannot be handed the late answer to an old question.
                self.close()
                self._room = max(self._room // 2, LEAST_ROOM)
                silence_s *= 2 if took_s >= silence_s else 1
            elif reply.get("fault") == Fault.WAIT:
                deadline = time.monotonic() + timeout_s
                if deadline > longest:
                    raise GroundtoneError(f"{self.key.site} is too busy: {reply['text']}")
            else:
                self._adapt_room(len(reply.get("data", b"")), took_s)
                return _unless_fault(reply)
            time.sleep(_RETRY_S)
        raise UnreachableError(
            f"{self.key.site} is unreachable at {self.address}: "
            f"{self._diagnosis()} in {timeout_s:g} s"
        )

    def close(self) -> None:
        if self._socket is not None:
            self._socket.disable_monitor()
            self._monitor.close(0)
            self._socket.close()
            self._socket = None

    def _exchange(self, request: Reply, silence_s: float, deadline: float) -> Reply | None:
        frame = msgpack.packb(request)
        if len(frame) > MOST_REQUEST_BYTES:
            raise GroundtoneError(f"a request may not exceed {MOST_REQUEST_BYTES} bytes")
        socket = self._socket or self._connect()
        try:
            socket.send(frame, zmq.NOBLOCK)
        except zmq.Again:  # the connection has ended since the last request
            return None
        poller = zmq.Poller()
        poller.register(socket, zmq.POLLIN)
        poller.register(self._monitor, zmq.POLLIN)
        while ready := dict(poller.poll(_wait_ms(silence_s, deadline))):
            if socket in ready:
                reply = socket.recv()
                # The size limit holds for each part, so an answer may have only one.
                return None if socket.rcvmore else dict(msgpack.unpackb(reply))
            # pyzmq's own parser imports asyncio, which would slow the start of every command.
            event = int.from_bytes(self._monitor.recv_multipart()[0][:2], sys.byteorder)
            if event in (zmq.EVENT_CLOSED, zmq.EVENT_DISCONNECTED):
                break
            if event == zmq.EVENT_HANDSHAKE_FAILED_AUTH:
                self.close()
                raise RefusedError(
                    f"{self.key.site} refused the key of {self.key.user}: it is unknown there, "
                    "or has been removed"
                )
            self._furthest = max(self._furthest, event)
        return None

    def _connect(self) -> zmq.Socket[bytes]:
        socket: zmq.Socket[bytes] = zmq.Context.instance().socket(zmq.DEALER)
        socket.linger = 0
        # Redialling while idle would fill the unread monitor, which blocks all of ZeroMQ.
        socket.reconnect_ivl = -1
        socket.maxmsgsize = 2 * MOST_ROOM
        socket.ipv6 = self.address.startswith("[")
        socket.curve_serverkey = self.key.site_public.encode()
        socket.curve_publickey = self.key.public.encode()
        socket.curve_secretkey = self.key.secret.encode()
        # A monitor's default address is made from a descriptor, which the next socket may reuse.
        self._monitor = socket.get_monitor_socket(_WATCHED, f"inproc://{uuid.uuid4().hex}")
        self._socket = socket
        try:
            socket.connect(f"tcp://{self.address}")
        except zmq.ZMQError:
            self.close()
            raise GroundtoneError(f"the address {self.address!r} is not HOST:PORT") from None
        return socket

    def _adapt_room(self, carried: int, took_s: float) -> None:
        if carried >= self._room and took_s < _FAST_S:
            self._room = min(self._room * 3 // 2, MOST_ROOM)
        elif took_s > _SLOW_S:
            self._room = max(self._room // 2, _FIRST_ROOM)

    def _diagnosis(self) -> str:
        if self._furthest == zmq.EVENT_CONNECTED:
            return "something there takes calls, but it did not prove to be this key's site"
        return "it gave no answer" if self._furthest else "no connection could be made"


def _wait_ms(longest_s: float, deadline: float) -> int:
    return math.ceil(1000 * max(0, min(longest_s, deadline - time.monotonic())))


def _unless_fault(reply: Reply) -> Reply:
    if "fault" not in reply:
        return reply
    errors: dict[str, type[GroundtoneError]] = {Fault.REFUSED: RefusedError, Fault.GONE: GoneError}
    raise errors.get(reply["fault"], GroundtoneError)(reply["text"])
