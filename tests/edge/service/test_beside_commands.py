"""The live edge beside a local command, and with days that must be held aside."""

import datetime as dt
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from unittest.mock import Mock

import pytest

from benchmarks.builders.recordings import (
    NEW_YEARS_EVE,
    TIMEOUT_S,
    days_from,
    messages_of,
    quiet_start,
    record_day,
)
from benchmarks.builders.sites import edit_site, make_site
from edge.jobs.ingest.files import take_file
from edge.jobs.maps.executor import InProcess
from edge.jobs.publish import publish_due_days
from edge.service import intake, loop
from edge.service.worker import Worker
from edge.store.baseline import request_reprocess
from edge.store.store import Store
from groundtone.commands.baseline import republish
from groundtone.commands.ingest import ingest_files
from survey.runtime import locks
from survey.runtime.progress import untracked
from tests.support import short_history
from tests.support.live_edge import copy_of, ingest, live_edge
from tests.support.short_history import maps, revisions, shots_file, take

DAYS = days_from(NEW_YEARS_EVE, 5)


@pytest.fixture(autouse=True)
def _brisk(monkeypatch):
    monkeypatch.setattr(loop, "ROUND_S", 0.05)
    monkeypatch.setattr(intake, "_QUIET_S", 0.05)


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    site = make_site(tmp_path_factory.mktemp("beside") / "site")
    with Store(site) as store:
        ingest(store, *(record_day(site, day) for day in DAYS[:2]))
    return site


@pytest.fixture
def mapped(original, tmp_path):
    return copy_of(original, tmp_path / "mapped")


def test_a_day_is_recorded_and_summed_during_a_local_reprocess(mapped):
    begun, finish = threading.Event(), threading.Event()

    class Slow(InProcess):
        def result(self, future):
            begun.set()
            assert finish.wait(2 * TIMEOUT_S)
            return future

    everything = partial(request_reprocess, first=None, last=None)
    with ThreadPoolExecutor(1) as pool, live_edge(mapped) as edge:
        reprocess = pool.submit(list, republish(mapped, everything, untracked, Slow()))
        try:
            assert begun.wait(TIMEOUT_S)
            edge.send(record_day(mapped, DAYS[2]) + quiet_start(mapped, DAYS[3]))
            edge.wait(lambda: edge.store.products("shots", DAYS[2]))
        finally:
            finish.set()
        reprocess.result(TIMEOUT_S)
        assert edge.store.days("attributes") == DAYS[:3]


def test_shots_that_come_while_their_day_is_being_mapped_are_not_missed(site, tmp_path):
    late = [shots_file(site, 2)]

    class Overtaken(InProcess):
        def result(self, future):
            with Store(site) as other:
                while late:
                    take_file(other, late.pop())
            return future

    with Store(take(site, 0, 1, 3)) as store:
        request_reprocess(store, short_history.day(3), None)
        publish_due_days(store, executor=Overtaken())
    assert maps(site) == maps(take(make_site(tmp_path / "in order"), 0, 1, 2, 3))


def test_the_edge_stops_while_it_waits_for_another_writer(site, monkeypatch):
    waiting, sleep = threading.Event(), locks.time.sleep
    monkeypatch.setattr(locks, "time", Mock(wraps=locks.time))
    locks.time.sleep = lambda seconds: (waiting.set(), sleep(seconds))
    monkeypatch.setattr("edge.store.store._WRITER_TIMEOUT_S", 30)
    with Store(site) as other, other.writing():
        with live_edge(site) as edge:
            edge.post(*messages_of(quiet_start(site, DAYS[0])))
            assert waiting.wait(TIMEOUT_S)
            asked_s = time.monotonic()
        assert time.monotonic() - asked_s < 15


@pytest.mark.parametrize("weeks", [-1024, 1024])
def test_a_digitiser_that_is_1024_weeks_out_raises_an_alarm_and_moves_nothing(mapped, weeks):
    before, wrong = maps(mapped), DAYS[2] + dt.timedelta(weeks=weeks)
    with live_edge(mapped) as edge:
        edge.send(record_day(mapped, wrong) + quiet_start(mapped, wrong + dt.timedelta(1)))
        edge.wait_for_shots(wrong)
        assert edge.wait_for_alarm("day_held").subject == str(wrong)
        edge.send(record_day(mapped, DAYS[3]) + quiet_start(mapped, DAYS[4]))
        edge.wait(lambda: edge.store.find("attributes", DAYS[3]))
        assert edge.store.days("attributes") == [*DAYS[:2], DAYS[3]]
    assert (before.items() < maps(mapped).items(), revisions(mapped)) == (True, {1})


def test_the_edge_maps_on_past_a_day_at_a_wrong_rate(mapped):
    wrong = edit_site(mapped, "sample_rate_hz = 250", "sample_rate_hz = 500")
    with live_edge(wrong) as edge:
        assert "sample_rate_hz" in edge.wait_for_alarm("site_mismatch").text
    take(wrong, (DAYS[2] - short_history.FIRST).days)
    site = edit_site(wrong, "sample_rate_hz = 500", "sample_rate_hz = 250")
    with live_edge(site) as edge:
        edge.send(record_day(site, DAYS[3]) + quiet_start(site, DAYS[4]))
        edge.wait(lambda: edge.store.find("attributes", DAYS[3]))
        assert edge.wait_for_alarm("day_held").subject == str(DAYS[2])
        edge.wait_for_alarm("site_mismatch", active=False)


def test_the_edge_does_not_fix_a_baseline_in_the_middle_of_an_ingest(site):
    def with_a_round_of_the_edge(items, _):
        for item in items:
            yield item
            Worker(edge, Mock(), Mock(), Mock()).publish()

    files = [shots_file(site, number) for number in (3, 2, 1, 0)]
    with Store(site) as edge:
        list(ingest_files(site, files, None, with_a_round_of_the_edge, print, print))
    assert list(maps(site)) == [0, 1, 2, 3]
