import datetime as dt
import errno
import itertools
import os
import threading
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.builders.recordings import (
    NEW_YEARS_EVE,
    daily_shots,
    days_from,
    delay,
    messages_of,
    only,
    quiet_start,
    record_day,
    records_of,
    same_arrays,
    shifted,
)
from benchmarks.builders.sites import edit_site, make_site
from bus.messages import Climate, Condition, Frame, Samples, States
from edge.jobs import scheduler
from edge.service import intake, loop, retries, worker
from edge.store import alarms, logbook, losses, retention, work_queue
from edge.store.alarm_kinds import AlarmKind
from edge.store.baseline import request_reprocess
from edge.store.store import Store
from survey.clock import DAY, SECOND, day_of, midnight
from survey.runtime import files
from survey.runtime.locks import LockedError
from tests.support.live_edge import counted, flip_a_bit, ingest, live_edge, with_retention

FIRST, SECOND_DAY, THIRD, FOURTH = days_from(NEW_YEARS_EVE, 4)


@pytest.fixture(autouse=True)
def _brisk(monkeypatch):
    monkeypatch.setattr(loop, "RETRY_S", 0.05)
    monkeypatch.setattr(loop, "ROUND_S", 0.05)
    monkeypatch.setattr(intake, "_QUIET_S", 0.05)
    monkeypatch.setattr(retries, "FIRST_WAIT_S", 0.05)


@pytest.fixture(scope="module")
def ingested(tmp_path_factory):
    """The first day's shots, from a file."""
    site = make_site(tmp_path_factory.mktemp("ingested") / "site")
    with Store(site) as store:
        ingest(store, record_day(site, FIRST))
    return daily_shots(site)


def test_live_shots_equal_ingested_ones_and_show_each_arrival_on_time(site, ingested):
    with live_edge(site) as edge:
        edge.send(record_day(site, FIRST))
        edge.wait(lambda: len(work_queue.STEP.due(edge.store)) <= 1)
        assert not edge.store.products("shots"), "a day stays open until the data passes its end"
        edge.send(quiet_start(site, SECOND_DAY))
        assert edge.wait_for_shots(FIRST).revision == 1
        assert not alarms.alarms_after(edge.store)
    assert same_arrays(daily_shots(site), ingested)
    shots = ingested[FIRST]
    expected = [[delay(site, s, r) for r in range(shots.shape[1])] for s in range(len(shots))]
    assert shots.argmax(axis=2).tolist() == expected


def test_records_that_come_twice_or_out_of_order_count_once(site, ingested):
    day = record_day(site, FIRST)
    with live_edge(site) as edge:
        edge.send(day[:20])
        edge.send(day[10:] + day[::-3] + day[-1:] + quiet_start(site, SECOND_DAY))
        edge.wait_for_shots(FIRST)
    assert same_arrays(daily_shots(site), ingested)


def test_a_restart_in_the_middle_of_a_day_loses_nothing(site, ingested):
    day = record_day(site, FIRST)
    with live_edge(site) as edge:
        edge.send(day[:11])
        edge.post(*messages_of(day[11:15]))
    with live_edge(site) as edge:
        edge.send(day[15:] + quiet_start(site, SECOND_DAY))
        assert edge.wait_for_shots(FIRST).revision == 1
    assert same_arrays(daily_shots(site), ingested)


def test_a_dead_digitiser_costs_only_its_streams_and_its_backlog_makes_a_revision(site, ingested):
    day, dead = record_day(site, FIRST), site.streams[:8]
    alive = set(site.streams) - set(dead)
    with live_edge(site) as edge:
        edge.send(day[:1] + only(day[1:] + quiet_start(site, SECOND_DAY), alive))
        edge.wait_for_shots(FIRST)
        early = daily_shots(site)[FIRST]
        assert np.isnan(early[:, :8]).all()
        assert np.allclose(early[:, 8:], ingested[FIRST][:, 8:], atol=1e-6)
        edge.send(only(day[1:12], dead))
        edge.send(only(day[12:] + quiet_start(site, SECOND_DAY), dead))
        assert edge.wait_for_shots(FIRST, revision=2).revision == 2
    assert same_arrays(daily_shots(site), ingested)


def test_silence_raises_alarms_and_the_controllers_reports_still_close_the_day(site, monkeypatch):
    monkeypatch.setattr(intake, "LEAST_TIMEOUT_S", 0)
    site = edit_site(site, "grace_s = 5", "grace_s = 2.1")
    day, time_ns = record_day(site, FIRST), midnight(SECOND_DAY) + 60 * SECOND
    with live_edge(site) as edge:
        edge.send(day[:-2])
        edge.post(Climate(time_ns=time_ns, bungalow="b", temperature_c=20, humidity_pct=50))
        assert edge.wait_for_alarm("no_data").severity == "critical"
        edge.wait_for_shots(FIRST)

        later = iter(shifted(only(10 * day, site.streams[1:]), DAY))
        edge.wait(
            lambda: (
                edge.send([next(later)]) or alarms.is_active(edge.store, "streams_missing", "bus")
            )
        )
        assert site.streams[0] in edge.wait_for_alarm("streams_missing").text
        assert alarms.alarms_after(edge.store)[0].cleared_ns
        edge.send(quiet_start(site, THIRD))
        edge.wait_for_alarm("streams_missing", active=False)


@pytest.mark.parametrize("jump_days", [400, -400])
def test_a_clock_that_jumps_and_returns_leaves_nothing_closed_stuck_or_dropped(
    site, ingested, jump_days
):
    site = with_retention(site, raw_days=1, step_days=1)
    day = record_day(site, FIRST)
    with live_edge(site) as edge:
        edge.send(day[:22])
        edge.send(shifted(day[-6:], jump_days * DAY))
        edge.wait(lambda: FIRST not in map(day_of, work_queue.STEP.due(edge.store)))
        edge.send(day[22:] + quiet_start(site, SECOND_DAY))
        edge.wait(lambda: len(work_queue.STEP.due(edge.store)) <= 1)
        edge.wait_for_shots(FIRST)
        assert not losses.all_losses(edge.store)
    assert same_arrays(daily_shots(site), ingested)


def test_a_cycle_that_runs_through_midnight_is_shared_between_its_days(site):
    steps_before = 8
    start_ns = DAY - steps_before * site.steps.dwell_ns
    with live_edge(site) as edge:
        edge.send(shifted(record_day(site, FIRST), start_ns))
        edge.wait(lambda: len(work_queue.STEP.due(edge.store)) <= 1)
        edge.wait(lambda: work_queue.SUM.due(edge.store) == [SECOND_DAY])
        counts = [len(edge.store.products("steps", day)) for day in (FIRST, SECOND_DAY)]
    assert counts == [steps_before, len(site.settings.tones.lines) - steps_before]


def test_corrupt_records_and_malformed_messages_are_counted_and_survived(site, ingested):
    day = record_day(site, FIRST)
    good = records_of(day[3])
    flipped = good[0][:200] + bytes([good[0][200] ^ 0x10]) + good[0][201:]
    wrong_rate = records_of([replace(day[3][0], rate_hz=100)])[0]
    corrupt = [flipped, b"rubbish" * 80, wrong_rate]
    malformed = [
        Frame(),
        Climate(time_ns=5, bungalow="b", temperature_c=float("nan"), humidity_pct=1),
        Condition.model_construct(time_ns=2**63 + 1, code="c", subject="s", active=True),
    ]
    before = counted("corrupt_records"), counted("malformed_messages")
    with live_edge(site) as edge:
        edge.post(*messages_of(day[:3]), *malformed)
        edge.post(Samples(digitiser="north", records=[*good[:5], *corrupt, *good[5:]]))
        edge.send(day[4:])
        edge.wait_for_alarm("corrupt_data")
        edge.send(quiet_start(site, SECOND_DAY))
        edge.wait_for_shots(FIRST)
        edge.wait_for_alarm("corrupt_data", active=False)
        assert not logbook.temperatures(edge.store)
    assert counted("corrupt_records") - before[0] == len(corrupt)
    assert counted("malformed_messages") - before[1] == len(malformed)
    assert same_arrays(daily_shots(site), ingested)


def test_the_controllers_alarms_are_kept_while_no_samples_flow(site):
    hot = Condition(time_ns=7, code="too_hot", subject="north", active=True, text="41 °C")
    with live_edge(site) as edge:
        edge.post(hot, hot)
        assert edge.wait_for_alarm("too_hot").text == "41 °C"
        edge.post(hot.model_copy(update={"active": False, "time_ns": 9}))
        assert edge.wait_for_alarm("too_hot", active=False).cleared_ns == 9


def test_the_controllers_states_make_good_a_lost_clearing_and_a_lost_raising(site):
    hot = Condition(time_ns=7, code="too_hot", subject="north", active=True)
    cold = Condition(time_ns=8, code="too_cold", subject="south", active=True)
    with live_edge(site) as edge:
        alarms.state(edge.store, AlarmKind.EVENT_BURST, "site", "the edge's own")
        edge.post(hot, States(time_ns=9, conditions=(cold,)))
        assert edge.wait_for_alarm("too_hot", active=False).cleared_ns == 9
        assert edge.wait_for_alarm("too_cold").raised_ns == 8
        assert alarms.is_active(edge.store, "event_burst", "site")


def test_the_alarms_of_a_source_that_has_gone_are_cleared(site):
    kinds, kept = (AlarmKind.BAD_TRACES, AlarmKind.PILOT_MISMATCH), site.wiring[0].source
    with Store(site) as store:
        for kind, source in itertools.product(kinds, (kept, "gone")):
            alarms.state(store, kind, source, "wrong")
    with live_edge(site) as edge:
        for kind in kinds:
            edge.wait_for_alarm(kind, active=False)
            assert alarms.is_active(edge.store, kind, kept)


def test_a_failing_step_blocks_nothing_and_is_tried_again(site, ingested, monkeypatch):
    bad, process_step = {midnight(FIRST) + 4 * site.steps.dwell_ns}, scheduler.process_step

    def flawed(store, start_ns):
        if start_ns in bad:
            raise ZeroDivisionError("a flaw")
        process_step(store, start_ns)

    monkeypatch.setattr(scheduler, "process_step", flawed)
    with live_edge(site) as edge:
        edge.send(record_day(site, FIRST) + quiet_start(site, SECOND_DAY))
        edge.wait_for_shots(FIRST)
        text = edge.wait_for_alarm("work_failed").text
        assert text == "step 2024-12-31T00:00:09.600Z failed: ZeroDivisionError('a flaw')"
        bad.clear()
        edge.wait_for_shots(FIRST, revision=2)
        edge.wait_for_alarm("work_failed", active=False)
    assert same_arrays(daily_shots(site), ingested)


def test_a_reprocess_is_done_while_no_data_flows_and_one_failing_day_blocks_no_other(
    site, monkeypatch
):
    with Store(site) as store:
        ingest(store, *(record_day(site, day) for day in (FIRST, SECOND_DAY, THIRD, FOURTH)))
    bad, put = {THIRD}, Store.put

    def flawed(store, kind, day, *arguments):
        if day in bad:
            raise ValueError("a flaw")
        return put(store, kind, day, *arguments)

    monkeypatch.setattr(Store, "put", flawed)
    with live_edge(site) as edge:
        request_reprocess(edge.store, THIRD, None)
        assert f"publish {THIRD} failed" in edge.wait_for_alarm("work_failed").text
        edge.wait(lambda: edge.store.find("attributes", FOURTH).revision > 1)
        bad.clear()
        edge.wait(lambda: edge.store.find("attributes", THIRD).revision > 1)
        edge.wait_for_alarm("work_failed", active=False)


def test_records_are_taken_and_separated_during_a_long_reprocess(site, ingested, monkeypatch):
    finish, publish = threading.Event(), worker.publish_due_days

    def endless(store, track):
        for _ in track(itertools.repeat(FIRST), "Mapping days"):
            if finish.wait(0.1):
                return publish(store, track)
        return None

    def fail_once(*_):
        monkeypatch.setattr(retention, "note_time", note_time)
        raise LockedError("an intake that fails in the middle must lose nothing")

    note_time = retention.note_time
    monkeypatch.setattr(retention, "note_time", fail_once)
    monkeypatch.setattr(worker, "publish_due_days", endless)
    monkeypatch.setattr(loop, "LONGEST_AWAY_S", 0.05)
    with Store(site) as store:
        work_queue.PUBLISH.enqueue(store, [FIRST - dt.timedelta(9)])
    with live_edge(site) as edge:
        edge.send(record_day(site, FIRST) + quiet_start(site, SECOND_DAY))
        edge.wait(lambda: len(work_queue.STEP.due(edge.store)) <= 1)
        assert not edge.store.products("shots"), "shots must not change under a publication"
        finish.set()
        edge.wait_for_shots(FIRST)
    assert same_arrays(daily_shots(site), ingested)


def test_a_damaged_step_file_is_made_again_from_raw(site, ingested):
    with live_edge(site) as edge:
        edge.send(record_day(site, FIRST))
        edge.wait(lambda: len(work_queue.STEP.due(edge.store)) <= 1)
        flip_a_bit(edge.store.products("steps")[3].path)
        edge.send(quiet_start(site, SECOND_DAY))
        edge.wait_for_shots(FIRST)
        assert "made again" in edge.wait_for_alarm("store_damaged", active=False).text
    assert same_arrays(daily_shots(site), ingested)


def test_a_missing_raw_file_costs_only_its_own_time(site):
    day = record_day(site, FIRST)
    with live_edge(site) as edge:
        edge.send(day[:9])
        edge.send(day[9:10])
        edge.wait(lambda: len(work_queue.STEP.due(edge.store)) <= 1)
        edge.store.products("raw")[-1].path.unlink()
        edge.send(day[10:] + quiet_start(site, SECOND_DAY))
        edge.wait(lambda: len(work_queue.STEP.due(edge.store)) <= 1)
        assert "is missing" in edge.wait_for_alarm("store_damaged", active=False).text
        assert len(edge.store.products("steps")) >= len(site.settings.tones.lines) - 2
        (loss,) = losses.all_losses(edge.store)
    assert (loss.first_ns, loss.last_ns) == (day[9][0].start_ns, day[9][0].end_ns)


def test_a_full_disk_raises_an_alarm_loses_nothing_and_is_recovered_from(
    site, ingested, monkeypatch
):
    day, full, sync = record_day(site, FIRST), [], files._sync

    def refusing(path):
        if full:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        sync(path)

    monkeypatch.setattr(files, "_sync", refusing)
    with live_edge(site) as edge:
        edge.send(day[:10])
        full.append(True)
        refusals = counted("refused_writes")
        edge.post(*messages_of(day[10:] + quiet_start(site, SECOND_DAY)))
        edge.wait(lambda: counted("refused_writes") > refusals + 3)
        assert "No space left" in edge.wait_for_alarm("disk_full").text
        assert edge.spool.size_bytes
        full.clear()
        edge.wait_for_shots(FIRST)
        edge.wait_for_alarm("disk_full", active=False)
        assert len(alarms.alarms_after(edge.store)) == 1
    assert same_arrays(daily_shots(site), ingested)


def test_a_disk_that_is_short_of_room_gives_up_raw_but_no_result(site, ingested):
    site = with_retention(site, min_free_bytes=10**18)
    day = record_day(site, FIRST)
    with live_edge(site) as edge:
        for first in range(0, len(day), 8):
            edge.send(day[first : first + 8])
        edge.send(quiet_start(site, SECOND_DAY))
        edge.wait_for_shots(FIRST)
        edge.wait(lambda: not edge.store.products("steps"))
        edge.wait_for_alarm("disk_low")
        assert not edge.store.products("raw", FIRST)
        gone = {(loss.kind, loss.reason) for loss in losses.all_losses(edge.store)}
    assert gone == {("raw", "disk space"), ("steps", "disk space")}
    assert same_arrays(daily_shots(site), ingested)


def test_the_edge_drops_raw_as_days_pass(site):
    site = with_retention(site, raw_days=1)
    with live_edge(site) as edge:
        for day in days_from(FIRST, 4):
            edge.send(quiet_start(site, day))
        edge.wait(lambda: edge.store.days("raw") == [FOURTH - dt.timedelta(1), FOURTH])
