"""A small TCP server on a free loopback port, with a thread for each client."""

import contextlib
import socket
import threading
from collections.abc import Callable, Iterator

_MAX_LINE = 65_536
_JOIN_S = 5.0


class LoopbackServer:
    def __init__(self, serve: Callable[[socket.socket], None]) -> None:
        self._serve = serve
        self._listener = socket.create_server(("127.0.0.1", 0))
        self._listener.settimeout(0.2)
        self.port: int = self._listener.getsockname()[1]
        self.address = f"127.0.0.1:{self.port}"
        self._clients: dict[socket.socket, threading.Thread] = {}
        self._closing = threading.Event()
        self._acceptor = threading.Thread(target=self._accept, daemon=True)
        self._acceptor.start()

    def drop_clients(self) -> None:
        for client in list(self._clients):
            with contextlib.suppress(OSError):
                client.shutdown(socket.SHUT_RDWR)

    def close(self) -> None:
        self._closing.set()
        with contextlib.suppress(OSError):
            self._listener.shutdown(socket.SHUT_RDWR)
        self._acceptor.join(_JOIN_S)
        self._listener.close()
        threads = list(self._clients.values())
        self.drop_clients()
        for thread in threads:
            thread.join(_JOIN_S)

    def _accept(self) -> None:
        while not self._closing.is_set():
            with contextlib.suppress(OSError):
                client, _ = self._listener.accept()
                client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                thread = threading.Thread(target=self._handle, args=(client,), daemon=True)
                self._clients[client] = thread
                thread.start()

    def _handle(self, client: socket.socket) -> None:
        try:
            with client, contextlib.suppress(OSError):
                self._serve(client)
        finally:
            del self._clients[client]


def lines_from(client: socket.socket) -> Iterator[str]:
    """Commands ended by a carriage return, a line feed or both, until the client leaves."""
    pending = b""
    while len(pending) < _MAX_LINE and (data := client.recv(4096)):
        *lines, pending = (pending + data).replace(b"\r", b"\n").split(b"\n")
        yield from (line.decode("ascii", "replace").strip() for line in lines if line.strip())
