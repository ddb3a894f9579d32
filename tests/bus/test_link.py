import contextlib
import shutil
import threading
from contextlib import closing, contextmanager

import pytest
import zmq
from hypothesis import given
from hypothesis import strategies as st

from bus.link import Position, Receiver, Sender, bus_address
from bus.messages import MESSAGE, Climate, MalformedError, pack, unpack
from bus.spool import Spool
from tests.support.instruments import eventually


def reading(number):
    return Climate(time_ns=number, bungalow="main", temperature_c=20, humidity_pct=40)


@contextmanager
def serving(site, numbers, name="spool"):
    with closing(Spool(site.store / name, 10**6)) as spool:
        for number in numbers:
            spool.append(reading(number))
        sender, stop = Sender(spool, bus_address(site)), threading.Event()
        thread = threading.Thread(target=sender.serve, args=(stop,))
        thread.start()
        try:
            yield spool, sender
        finally:
            stop.set()
            thread.join()


def fetch(receiver):
    return [message.time_ns for message in eventually(receiver.fetch)]


def test_messages_stay_until_they_are_acknowledged(site):
    with serving(site, [1, 2]) as (spool, _):
        for _ in range(2):
            with closing(Receiver(bus_address(site), Position())) as receiver:
                assert fetch(receiver) == [1, 2]
                assert receiver.fetch() == []
        with closing(Receiver(bus_address(site), receiver.position)) as receiver:
            spool.append(reading(3))
            assert fetch(receiver) == [3]
            eventually(lambda: len(spool.read(0, 10**6)) == 1)


def test_a_new_spool_is_read_from_its_start(site):
    with (
        serving(site, [1, 2]),
        closing(Receiver(bus_address(site), Position("an older spool", 50))) as receiver,
    ):
        assert fetch(receiver) == [1, 2]


@pytest.mark.parametrize("starts", [1, 3])
def test_an_older_copy_of_the_spool_loses_nothing_that_is_added_to_it(site, starts):
    spool, copy = site.store / "spool", site.store / "copy"
    Spool(spool, 10**6).close()
    shutil.copy(spool, copy)
    with closing(Receiver(bus_address(site), Position())) as receiver:
        with serving(site, [1, 2]):
            assert fetch(receiver) == [1, 2]
        receiver.acknowledge()
        receiver.close()
        copy.replace(spool)
        for number in range(starts):
            with closing(Spool(spool, 10**6)) as older:
                older.append(reading(10 + number))
        with serving(site, []):
            assert fetch(receiver) == [10, 11, 12][:starts]


def test_a_restart_of_the_spool_repeats_nothing(site):
    with closing(Receiver(bus_address(site), Position())) as receiver:
        for numbers in ([1, 2], [3], [4]):
            with serving(site, numbers):
                assert fetch(receiver) == numbers
            receiver.close()


def test_malformed_frames_are_counted_and_survived(site):
    with serving(site, [1, 2]) as (spool, sender):
        with spool._db:
            spool._db.execute("UPDATE messages SET body = x'c1' WHERE number = 1")
        with zmq.Context.instance().socket(zmq.DEALER) as confused:
            confused.connect(bus_address(site))
            for frames in ([b""], [b"\xc1"], [b"two", b"parts"], [pack(reading(1))]):
                confused.send_multipart(frames)
            eventually(lambda: sender.malformed == 4)
        with closing(Receiver(bus_address(site), Position())) as receiver:
            assert (fetch(receiver), receiver.malformed) == ([2], 1)


@given(st.integers(0, 80), st.binary(max_size=6))
def test_damaged_bytes_are_a_message_or_malformed(at, noise):
    whole = pack(reading(1))
    with contextlib.suppress(MalformedError):
        assert unpack(whole[:at] + noise + whole[at + len(noise) :], MESSAGE).kind == "climate"


@pytest.mark.parametrize("time_ns", [-1, 2**63])
def test_a_time_that_the_store_cannot_hold_is_malformed(time_ns):
    with pytest.raises(MalformedError):
        unpack(pack(reading(1).model_copy(update={"time_ns": time_ns})), MESSAGE)


def test_a_backlog_is_asked_for_ahead_and_survives_the_loss_of_an_answer(site, monkeypatch):
    monkeypatch.setattr("bus.link.BATCH_BYTES", 2 * len(pack(reading(1))))
    with closing(Receiver(bus_address(site), Position())) as receiver:
        with serving(site, range(1, 9)) as (spool, _):
            assert fetch(receiver) == [1, 2]
            receiver.acknowledge()
            assert fetch(receiver) == [3, 4]
            eventually(lambda: len(spool.read(0, 10**6)) == 6)
        receiver.close()
        with serving(site, []):
            assert fetch(receiver) + fetch(receiver) == [5, 6, 7, 8]
