import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from types import SimpleNamespace

import pytest

from benchmarks.builders.sites import edit_site
from bus.messages import MESSAGE, Samples, unpack
from bus.spool import Spool
from controller.recording import recorder as module
from controller.recording.outbox import Outbox
from controller.recording.recorder import Recorder
from controller.recording.resume_cursors import RecentRecords
from sim.addresses import Addresses
from sim.instruments.digitiser import SimulatedDigitiser
from tests.support.instruments import RATE_HZ, START_NS, eventually, publish


@contextmanager
def recording(site, digitiser):
    generators = {wire.generator: wire.generator for wire in site.wiring}
    site = Addresses(generators, {"west": "", "east": ""}, [digitiser.server.address], None).rewire(
        site
    )
    stop = threading.Event()
    with closing(Spool(site.store / "spool", 10**8)) as spool, ThreadPoolExecutor(1) as pool:

        def records():
            messages = [unpack(body, MESSAGE) for _, body in spool.read(0, 10**8)]
            return {r for each in messages if isinstance(each, Samples) for r in each.records}

        recorder = Recorder(site, 0, spool, Outbox(spool), START_NS)
        running = pool.submit(recorder.run, stop)
        try:
            assert digitiser.await_clients(60, at_least=1)
            yield recorder, lambda: records() == set(digitiser.held_records())
        finally:
            stop.set()
        running.result(60)


@pytest.fixture(autouse=True)
def short_batches(monkeypatch):
    monkeypatch.setattr(module, "_BATCH_S", 0.02)


@pytest.mark.parametrize("version", [3, 4])
def test_a_restart_takes_up_where_the_spool_ends(site, version):
    site = edit_site(site, "protocol = 4", f"protocol = {version}")
    with closing(SimulatedDigitiser(site.streams, RATE_HZ)) as digitiser:
        with recording(site, digitiser) as (_, has_everything):
            publish(digitiser, range(3), site.streams)
            eventually(has_everything)
        publish(digitiser, range(3, 90), site.streams)
        with recording(site, digitiser) as (_, has_everything):
            eventually(has_everything)


def test_a_station_that_the_digitiser_lacks_is_named_and_costs_only_itself(site):
    site = edit_site(site, "stall_s = 600.0", "stall_s = 0.1")
    streams = [stream for stream in site.streams if ".H40." not in stream]
    seconds = iter(range(10**6))
    with (
        closing(SimulatedDigitiser(streams, RATE_HZ)) as digitiser,
        recording(site, digitiser) as (recorder, has_everything),
    ):

        def is_named():
            publish(digitiser, [next(seconds)], streams)
            return recorder.silent_stations() == ["GT_H40"]

        eventually(is_named)
        eventually(has_everything)


def test_samples_wait_in_the_digitiser_while_the_disk_is_nearly_full(site, monkeypatch):
    with (
        closing(SimulatedDigitiser(site.streams, RATE_HZ)) as digitiser,
        recording(site, digitiser) as (recorder, has_everything),
    ):
        with monkeypatch.context() as patch:
            patch.setattr(module.shutil, "disk_usage", lambda _: SimpleNamespace(free=10**6))
            publish(digitiser, range(3), site.streams)
            assert "is full" in eventually(lambda: recorder.unwritable)
            assert not has_everything()
        eventually(has_everything)


def test_recent_records_are_known_and_old_ones_forgotten():
    recent, records = RecentRecords(10), [bytes([number]) for number in range(100)]
    for record in records:
        recent.add([record])
    assert recent.unseen(records[-10:]) == []
    assert recent.unseen(records[:70] * 2) == records[:70]
