"""`groundtone serve`: the site's one port."""

import logging
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager

import msgpack
import zmq
from zmq.utils import z85

from groundtone.remote.protocol import MOST_REQUEST_BYTES, Fault, Reply
from groundtone.remote.server.access import list_users, site_keys, user_with
from groundtone.remote.server.dispatcher import Dispatcher, fault
from groundtone.remote.server.findings import findings
from groundtone.remote.server.heartbeat import sending_heartbeats
from groundtone.remote.server.liveness import LivenessMonitor, watching
from groundtone.remote.server.rate_limiter import RateLimiter
from groundtone.remote.server.webhook import announcing
from survey.errors import GroundtoneError
from survey.runtime import metrics
from survey.settings.fields import split_address
from survey.site import Site

log = logging.getLogger(__name__)

_AUTHENTICATOR = "inproc://zeromq.zap.01"
_CURVE_OVERHEAD_BYTES = 64
_QUEUED_MESSAGES = 8
_BUSY_POLL_MS, _IDLE_POLL_MS = 2, 100
_TIMEOUT_S = 60.0
_REMOVED = fault(Fault.REFUSED, "the site refused this key: it has been removed")
_IN_PARTS = fault(Fault.FAILED, f"a request is one frame of at most {MOST_REQUEST_BYTES} bytes")


def serve(site: Site, stop: threading.Event) -> None:
    with closing(Port(site)) as port, _monitoring(site):
        users = len(list_users(site))
        hint = "" if users else "; `groundtone access add` makes one"
        log.info("listening at %s; keys: %d%s", site.settings.remote.bind, users, hint)
        port.run(stop)


@contextmanager
def _monitoring(site: Site) -> Iterator[None]:
    with announcing(site) as webhook:
        monitor = LivenessMonitor(site, time.monotonic(), webhook.tell)
        with watching(monitor, lambda: findings(site)), sending_heartbeats(site, monitor.faults):
            yield


class Port:
    """The listening socket and its authenticator, in one loop: with none, CURVE admits any key."""

    def __init__(self, site: Site) -> None:
        self._site = site
        self._warning_limiter = RateLimiter(per_second=0.5)
        with ExitStack() as exits:
            context: zmq.Context[zmq.Socket[bytes]] = exits.enter_context(zmq.Context())
            context.linger = 0
            self._dispatcher = exits.enter_context(closing(Dispatcher(site)))
            self._authenticator = exits.enter_context(context.socket(zmq.REP))
            self._authenticator.bind(_AUTHENTICATOR)
            self._socket = exits.enter_context(context.socket(zmq.ROUTER))
            self._listen()
            self._exits = exits.pop_all()

    def run(self, stop: threading.Event) -> None:
        poller = zmq.Poller()
        poller.register(self._authenticator, zmq.POLLIN)
        poller.register(self._socket, zmq.POLLIN)
        with metrics.heartbeat("port", _TIMEOUT_S) as beat:
            while not stop.is_set():
                beat()
                ready = dict(
                    poller.poll(
                        _BUSY_POLL_MS if self._dispatcher.has_replies_pending else _IDLE_POLL_MS
                    )
                )
                if self._authenticator in ready:
                    self._authenticate()
                if self._socket in ready:
                    self._receive()
                for peer, public, reply in self._dispatcher.replies():
                    self._send(peer, reply if user_with(self._site, public) else _REMOVED)

    def close(self) -> None:
        self._exits.close()

    def _listen(self) -> None:
        socket, bind = self._socket, self._site.settings.remote.bind
        socket.curve_server = True
        socket.curve_secretkey = site_keys(self._site)[1].encode()
        socket.zap_domain = b"groundtone"
        socket.maxmsgsize = MOST_REQUEST_BYTES + _CURVE_OVERHEAD_BYTES
        socket.rcvhwm = socket.sndhwm = _QUEUED_MESSAGES
        # A dropped link says no goodbye, and its connection must not be kept for ever.
        socket.tcp_keepalive, socket.tcp_keepalive_idle, socket.tcp_keepalive_intvl = 1, 120, 30
        socket.ipv6 = bind.startswith("[")
        host, port = split_address(bind)
        try:
            socket.bind(f"tcp://{'127.0.0.1' if host == 'localhost' else host}:{port}")
        except zmq.ZMQError as error:
            cause = zmq.strerror(error.errno or 0)
            raise GroundtoneError(f"cannot listen at {bind} (remote.bind): {cause}") from None

    def _authenticate(self) -> None:
        """Admit a known key (ZeroMQ RFC 27). Its user id then comes with each of its messages."""
        version, number, _, address, _, mechanism, *keys = self._authenticator.recv_multipart()
        public = z85.encode(keys[0]) if mechanism == b"CURVE" else b""
        known = user_with(self._site, public.decode()) is not None
        if not known:
            metrics.count("remote_keys_refused")
            if self._warning_limiter.take("", time.monotonic()):
                log.warning("an unknown key from %s is refused", address.decode())
        verdict = b"200" if known else b"400"
        self._authenticator.send_multipart([version, number, verdict, b"", public, b""])

    def _receive(self) -> None:
        peer, frame = self._socket.recv(), self._socket.recv(copy=False)
        if frame.more:
            # ZeroMQ limits the size of each part, and not their number.
            while self._socket.rcvmore:
                self._socket.recv()
            self._send(peer, _IN_PARTS)
            return
        user = user_with(self._site, str(frame.get("User-Id")))
        reply = self._dispatcher.receive(peer, user, frame.bytes) if user else _REMOVED
        if reply is not None:
            self._send(peer, reply)

    def _send(self, peer: bytes, reply: Reply) -> None:
        """Send without blocking: a ROUTER drops what a peer does not collect."""
        self._socket.send_multipart([peer, msgpack.packb(reply)])
