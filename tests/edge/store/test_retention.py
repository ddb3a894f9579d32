import datetime as dt

import pytest

from benchmarks.builders.recordings import NEW_YEARS_EVE, days_from, record_day
from benchmarks.builders.sites import make_site
from bus.messages import Climate, Condition, StepLog
from edge.store import alarms, logbook, losses, raw, retention, work_queue
from edge.store.alarm_kinds import AlarmKind
from edge.store.losses import Loss, Reason
from edge.store.store import Store
from edge.store.verify import find_strays
from survey.clock import DAY, SECOND, midnight
from tests.support.live_edge import copy_of, ingest, with_retention

DAYS = days_from(NEW_YEARS_EVE, 3)
TODAY = DAYS[-1] + dt.timedelta(1)


@pytest.fixture(scope="module")
def lived(tmp_path_factory):
    """Three days that the site lived through, each in two raw files, with a gap in the first."""
    site = make_site(tmp_path_factory.mktemp("lived"))
    site = with_retention(site, raw_days=1, step_days=2, log_days=2)
    with Store(site) as store:
        for day in DAYS:
            chunks = record_day(site, day)
            ingest(store, chunks[:10], chunks[11 if day == DAYS[0] else 10 :])
            retention.note_time(store, midnight(day), midnight(day) + DAY)
    return site


@pytest.fixture
def store(lived, tmp_path):
    with Store(copy_of(lived, tmp_path / "site")) as store:
        yield store


def results(store):
    return store.select("kind NOT IN ('raw', 'steps')")


def test_each_kind_goes_at_its_age_and_results_never(store):
    for day in DAYS:
        time_ns = midnight(day)
        logbook.add_step_log(store, StepLog(start_ns=time_ns, tones=[]))
        reading = Climate(time_ns=time_ns, bungalow="b", temperature_c=20, humidity_pct=50)
        logbook.add_climate(store, reading)
        for subject, active in (("past", True), ("past", False), ("still", True)):
            alarms.report(
                store, Condition(time_ns=time_ns, code="c", subject=subject, active=active)
            )
    before = results(store)
    retention.drop_old(store, TODAY)
    assert store.days("raw") == raw.recorded_days(store) == DAYS[2:]
    assert store.days("steps") == DAYS[1:]
    assert [day for day in DAYS if logbook.step_log(store, midnight(day))] == DAYS[1:]
    assert len(logbook.temperatures(store)["b"]) == 2
    assert [alarm.subject for alarm in alarms.alarms_after(store)] == ["still", "past", "past"]
    assert results(store) == before
    assert store.days("shots") == store.days("attributes") == DAYS
    assert not find_strays(store)
    assert [folder.name for folder in (store.root / "raw").iterdir()] == [str(DAYS[2])]


def test_an_event_above_the_reservoir_does_not_age_until_it_is_acknowledged(store):
    alarms.incident(store, AlarmKind.OVERBURDEN_EVENT, "event 1", "at 150 m", midnight(DAYS[0]))
    retention.drop_old(store, TODAY)
    assert alarms.count_active(store)["critical"] == 1


def test_a_jump_of_the_clock_ages_nothing(store):
    far = TODAY + dt.timedelta(999)
    retention.note_time(store, midnight(TODAY), midnight(far))
    retention.drop_old(store, far)
    assert store.days("raw") == DAYS[2:]


def test_room_is_made_from_the_oldest_raw_first_and_never_from_results(store):
    files, steps, before = store.products("raw"), store.products("steps"), results(store)
    assert retention.make_room(store, TODAY, 1) == files[0].bytes
    assert (store.products("raw"), store.products("steps")) == (files[1:], steps)
    start_ns = midnight(DAYS[0])
    assert losses.all_losses(store) == [Loss("raw", "disk space", start_ns, start_ns + 20 * SECOND)]
    retention.make_room(store, TODAY, 10**15)
    assert not store.products("raw") + store.products("steps")
    assert results(store) == before


def test_what_owed_work_needs_is_kept_unless_that_work_keeps_failing(store):
    owed_ns = midnight(DAYS[0]) + store.site.steps.dwell_ns
    work_queue.STEP.enqueue(store, [owed_ns])
    first = store.products("raw")[0]
    retention.make_room(store, TODAY, 10**15)
    assert (store.products("raw"), store.days("steps")) == ([first], DAYS[:1])
    retention.make_room(store, TODAY, 1, failing={owed_ns})
    assert not store.products("raw")
    assert not work_queue.STEP.due(store)


@pytest.mark.parametrize("gone", ["raw", "steps"])
def test_late_data_cannot_replace_a_result_whose_inputs_have_gone(store, gone, caplog):
    with store.transaction():
        for product in store.products("steps", DAYS[0]) if gone == "steps" else []:
            losses.seal_day(store, DAYS[0], Reason.AGE)
            store.remove(product)
    if gone == "raw":
        retention.make_room(store, TODAY, sum(f.bytes for f in store.products("raw", DAYS[0])))
    before = results(store), store.products("steps")
    ingest(store, record_day(store.site, DAYS[0])[9:12])
    assert (results(store), store.products("steps")) == before
    assert "archived but not used" in caplog.text


def test_late_data_is_merged_while_its_inputs_are_kept(store):
    retention.make_room(store, TODAY, 0)
    ingest(store, record_day(store.site, DAYS[0])[10:11])
    assert store.products("shots", DAYS[0])[0].revision == 2


def test_losses_that_touch_become_one_row_a_day(site):
    with Store(site) as store, store.transaction():
        for span in [(0, 10), (20, DAY + 5), (10, 20)]:
            losses.record(store, "raw", Reason.AGE, [span])
        spans = [(loss.first_ns, loss.last_ns) for loss in losses.all_losses(store)]
    assert spans == [(0, DAY), (DAY, DAY + 5)]
