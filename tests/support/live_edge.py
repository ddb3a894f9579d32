"""The real edge in a thread, on a real bus, and a store to compare it with."""

import re
import shutil
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

from benchmarks.builders import recordings
from edge.jobs.ingest.files import take_file
from edge.jobs.scheduler import close_days
from edge.service.loop import run_edge
from edge.store import alarms, work_queue
from edge.store.store import Store
from survey.runtime import metrics
from survey.site import load_site


class LiveEdge:
    def __init__(self, store, spool, running):
        self.store, self.spool, self._running = store, spool, running

    def send(self, chunks):
        """Returns once the edge has acknowledged them."""
        self.post(*recordings.messages_of(chunks))
        self.wait(lambda: not self.spool.size_bytes)

    def post(self, *messages):
        for message in messages:
            self.spool.append(message)

    def wait(self, condition):
        def met():
            if self._running.done():
                raise AssertionError("the edge has stopped") from self._running.exception()
            return condition()

        return recordings.wait_until(met)

    def wait_for_shots(self, day, revision=1):
        def summed():
            parts = self.store.products("shots", day)
            queued = day in work_queue.SUM.due(self.store)
            return parts and parts[0].revision >= revision and not queued and parts[0]

        return self.wait(summed)

    def wait_for_alarm(self, code, active=True):
        def found():
            mine = [alarm for alarm in alarms.alarms_after(self.store) if alarm.code == code]
            return mine and (mine[-1].cleared_ns is None) == active and mine[-1]

        return self.wait(found)


@contextmanager
def live_edge(site):
    stop = threading.Event()
    with (
        Store(site) as store,
        recordings.serving_spool(site, site.folder / "spool") as spool,
        ThreadPoolExecutor(1) as pool,
    ):
        running = pool.submit(run_edge, site, stop)
        try:
            yield LiveEdge(store, spool, running)
        finally:
            stop.set()
        running.result(recordings.TIMEOUT_S)


def ingest(store, *deliveries):
    """Each delivery is a list of chunks, and becomes one raw file."""
    days, path = set(), store.site.folder / "delivery.mseed"
    for chunks in deliveries:
        days |= take_file(store, recordings.write_records(path, chunks)).days
    close_days(store, days)


def copy_of(site, folder):
    return load_site(shutil.copytree(site.folder, folder))


def with_retention(site, **keys):
    path = site.folder / "site.toml"
    for key, value in keys.items():
        path.write_text(re.sub(rf"(?m)^(# )?{key} = .*", f"{key} = {value}", path.read_text()))
    return load_site(site.folder)


def counted(name):
    return sum(reading.value for reading in metrics.readings() if reading.name == name)


def flip_a_bit(path):
    data = bytearray(path.read_bytes())
    data[len(data) // 2] ^= 1
    path.write_bytes(data)
