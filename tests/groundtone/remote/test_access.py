import json
import stat
from contextlib import contextmanager, suppress

import msgpack
import pytest
import zmq

from benchmarks.builders.remote_sites import free_address
from bus.orders import read_orders
from groundtone import Client, RefusedError, UnreachableError
from groundtone.remote.keys import read_key
from groundtone.remote.server.access import remove_user
from groundtone.remote.server.rate_limiter import RateLimiter

STATUS = {"id": "1", "verb": "status"}


@contextmanager
def plain_zeromq(site, key=None):
    """A socket, and a monitor that tells of its being hung up on."""
    with zmq.Context() as context, context.socket(zmq.DEALER) as socket:
        socket.linger, socket.rcvtimeo = 0, 30_000
        if key:
            held = read_key(key)
            socket.curve_serverkey = held.site_public.encode()
            socket.curve_publickey, socket.curve_secretkey = (
                held.public.encode(),
                held.secret.encode(),
            )
        with socket.get_monitor_socket(zmq.EVENT_DISCONNECTED) as monitor:
            socket.connect(f"tcp://{site.settings.remote.bind}")
            yield socket, monitor
            socket.disable_monitor()


def rewrite(key, **changes):
    key.write_text(json.dumps(json.loads(key.read_text()) | changes))


def test_keys_are_added_listed_and_removed(site, cli, tmp_path):
    out = tmp_path / "ann.key"
    assert cli("access", "add", site.folder, "ann", "--role", "viewer", "--out", out).status == 0
    assert cli("access", "list", site.folder).out.splitlines()[1].split()[:2] == ["ann", "viewer"]
    for secret in (out, site.store / "remote" / "site.secret"):
        assert stat.S_IMODE(secret.stat().st_mode) == 0o600
    kept = b"".join(path.read_bytes() for path in (site.store / "remote").iterdir())
    assert read_key(out).secret.encode() not in kept
    assert cli("access", "remove", site.folder, "ann").status == 0
    assert "ann has no key" in cli("access", "remove", site.folder, "ann").err


@pytest.mark.parametrize(
    ("name", "out", "cause"),
    [
        ("olga", "new.key", "already has a key"),
        ("ann", "olga.key", "never written over"),
        ("../ann", "new.key", "cannot be a name"),
    ],
)
def test_a_bad_addition_changes_nothing(site, key, cli, tmp_path, name, out, cause):
    before = key.read_bytes(), cli("access", "list", site.folder).out
    outcome = cli("access", "add", site.folder, name, "--role", "viewer", "--out", tmp_path / out)
    assert outcome.status == 1
    assert cause in outcome.err
    assert (key.read_bytes(), cli("access", "list", site.folder).out) == before
    assert not (tmp_path / "new.key").exists()


def test_an_unknown_key_is_refused(served, key, cli):
    public, secret = zmq.curve_keypair()
    rewrite(key, public=public.decode(), secret=secret.decode())
    outcome = cli("remote", "--timeout", 60, key, "pause")
    assert (outcome.status, outcome.out) == (1, "")
    assert "refused the key" in outcome.err
    assert not read_orders(served).paused


def test_a_removed_key_is_refused_on_its_open_connection_and_on_a_new_one(served, key, operator):
    assert operator.status()["user"] == "olga"
    remove_user(served, "olga")
    with pytest.raises(RefusedError, match="it has been removed"):
        operator.status()
    with Client(key, timeout_s=60) as client, pytest.raises(RefusedError, match="unknown there"):
        client.status()


def test_the_site_and_not_the_key_file_says_who_one_is(served, viewer, tmp_path):
    rewrite(tmp_path / "vera.key", user="olga", role="operator")
    with (
        Client(tmp_path / "vera.key", timeout_s=60) as client,
        pytest.raises(RefusedError, match="vera"),
    ):
        client.pause()


def test_a_damaged_list_of_users_admits_nobody(served, operator):
    (served.store / "remote" / "users.json").write_text("[{")
    with pytest.raises(RefusedError):
        operator.status()


def test_a_client_without_curve_gets_nothing(served):
    with plain_zeromq(served) as (socket, monitor):
        with suppress(zmq.Again):
            socket.send(msgpack.packb(STATUS), zmq.NOBLOCK)
        assert monitor.poll(30_000)
        assert not socket.poll(200)


def test_an_oversized_request_is_hung_up_on(served, key, operator):
    with plain_zeromq(served, key) as (socket, monitor):
        socket.send(msgpack.packb(STATUS | {"padding": "x" * 5000}))
        assert monitor.poll(30_000)
        assert not socket.poll(200)
    assert operator.status()["site"] == "tiny"


def test_a_request_in_parts_cannot_pass_the_size_limit(served, key):
    with plain_zeromq(served, key) as (socket, _):
        socket.send_multipart([bytes(4000)] * 50 + [msgpack.packb(STATUS)])
        assert "one frame" in msgpack.unpackb(socket.recv()).get("text", "")
        socket.send(msgpack.packb({"id": "2", "verb": "time"}))
        assert msgpack.unpackb(socket.recv()).get("fault", "wait") == "wait"


def test_malformed_requests_and_paths_get_a_fault_and_no_data(served, key):
    def asking(verb, **arguments):
        return msgpack.packb({"id": "1", "verb": verb, "arguments": arguments})

    frames = [
        b"",
        b"\xc1",
        msgpack.packb([1]),
        asking("shutdown"),
        asking("pause"),
        asking("logs", service="../remote/site.secret", lines=1),
        asking("file", kind="../site.toml"),
        asking("file", kind="attributes", day="../../site.toml"),
        asking("file", kind=["site"]),
        asking("file", kind="site", path="site.toml"),
        asking("piece", digest=b"site.toml", offset=0),
    ]
    with plain_zeromq(served, key) as (socket, _):
        for frame in frames:
            socket.send(frame)
            assert msgpack.unpackb(socket.recv()).keys() == {"fault", "text"}
        socket.send(asking("time"))
        assert msgpack.unpackb(socket.recv()).get("fault", "wait") == "wait"


def test_each_key_has_its_own_allowance():
    limiter = RateLimiter(per_second=4)
    assert sum(limiter.take("a", 0.0) for _ in range(100)) == 12
    assert limiter.take("b", 0.0)
    assert sum(limiter.take("a", 1.0) for _ in range(100)) == 4


def test_a_site_that_is_down_is_unreachable(key, cli):
    address = free_address()
    outcome = cli("remote", key, "--timeout=0.3", "pause", "--address", address)
    assert outcome.status == 1
    assert f"unreachable at {address}" in outcome.err
    assert "in 0.3 s. The command was not sent" in outcome.err


def test_a_forgotten_key_is_pointed_out(cli):
    assert "groundtone remote KEY pause" in cli("remote", "pause").err


def test_another_site_at_the_address_is_told_apart(served, key):
    rewrite(key, site_public=zmq.curve_keypair()[0].decode())
    with Client(key, timeout_s=2) as client, pytest.raises(UnreachableError, match="did not prove"):
        client.status()


@pytest.mark.parametrize("content", [b"", b"[]", b'{"site": "x"}', b"\xff\xfe\x00"])
def test_a_file_that_is_no_key(cli, tmp_path, content):
    (tmp_path / "key").write_bytes(content)
    assert "not a key file" in cli("remote", tmp_path / "key", "status").err
