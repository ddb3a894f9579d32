"""The operator's link, when what answers at the site's port is not what it expects."""

import socket
import threading
import time
from contextlib import contextmanager, suppress

import msgpack
import pytest

from benchmarks.builders.remote_sites import serving, until
from groundtone import Client, UnreachableError
from groundtone.remote.server.port import Port
from survey.settings.fields import split_address

# How ZeroMQ greets a peer when it has no encryption.
PLAIN_GREETING = (b"\xff" + bytes(8) + b"\x7f\x03\x01NULL").ljust(64, b"\0")


@contextmanager
def stranger(site, greeting):
    """Answers each call at the site's port and hangs up. Yields the list of calls."""
    calls = []

    def answer():
        with suppress(OSError):
            while True:
                with listener.accept()[0] as call, suppress(OSError):
                    calls.append(call.sendall(greeting))
                    time.sleep(0.05)

    with socket.create_server(split_address(site.settings.remote.bind)) as listener:
        (thread := threading.Thread(target=answer)).start()
        try:
            yield calls
        finally:
            listener.shutdown(socket.SHUT_RDWR)
            thread.join(60)


@pytest.mark.parametrize("greeting", [PLAIN_GREETING, b""], ids=["zeromq", "mute"])
def test_a_call_ends_in_time_and_the_site_is_found_again(site, key, greeting):
    def ask():
        try:
            client._link.request("1", "time", {}, 0.5)
        except UnreachableError as error:
            errors.append(error)

    client, errors = Client(key, timeout_s=30), []
    with serving(site):
        client.journal()
    with stranger(site, greeting) as calls:
        time.sleep(0.7)
        calls_while_idle = len(calls)
        threading.Thread(target=ask, daemon=True).start()
        until(lambda: errors, 10)
    # Each would leave events in a queue that nothing reads, and that blocks when it is full.
    assert not calls_while_idle
    with serving(site), client:
        assert client.journal() == []


def test_an_answer_in_parts_is_not_taken(served, key, monkeypatch):
    def send_twice(port, peer, reply):
        port._socket.send_multipart([peer, *[msgpack.packb(reply)] * 2])

    monkeypatch.setattr(Port, "_send", send_twice)
    with Client(key, timeout_s=1) as client, pytest.raises(UnreachableError):
        client.journal()
