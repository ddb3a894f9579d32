import csv
from dataclasses import replace

import obspy
import pytest
from obspy.io.quakeml.core import _validate

from benchmarks.builders.sites import edit_site
from edge.store.catalogue import Origin, judge, list_events, replace_origins
from edge.store.store import Store
from survey.clock import SECOND
from survey.errors import GroundtoneError

NOON = 1_900_000_000 * SECOND
STEP, NEXT_STEP = NOON - 5 * SECOND, NOON + SECOND


def origin(seconds=0.0, **changes):
    time_ns = NOON + round(seconds * SECOND)
    place = (155_000.0, 463_000.0, 250.0, 3.0, 4.0, 9.0)
    plain = Origin(time_ns, time_ns + SECOND // 7, *place, 0.5, "reservoir", 12.0, 80, "onsets")
    return replace(plain, **changes)


@pytest.fixture
def store(site):
    with Store(site) as store:
        yield store


def hear(store, step_ns, *origins):
    with store.transaction():
        return replace_origins(store, step_ns, origins)


@pytest.mark.parametrize("order", [1, -1])
def test_two_steps_that_hear_one_event_list_it_once_as_the_stronger_heard_it(store, order):
    for step_ns, heard in [(STEP, origin()), (NEXT_STEP, origin(0.02, strength=20.0))][::order]:
        hear(store, step_ns, heard)
    assert [(event.id, event.strength) for event in list_events(store)] == [(1, 20)]
    hear(store, NEXT_STEP)
    assert [(event.id, event.strength) for event in list_events(store)] == [(1, 12)]


def test_close_events_keep_their_own_numbers(store):
    hear(store, STEP, origin(0.15))
    assert hear(store, STEP, origin(), origin(0.16)) == ([2, 1], [])


def test_a_verdict_outlives_a_new_location_and_a_step_that_hears_nothing(store):
    hear(store, STEP, origin(), origin(-2))
    judge(store, 1, "accepted", "ann", NOON)
    assert hear(store, STEP, origin(0.03, depth=270.0)) == ([1], [2])
    hear(store, STEP)
    (event,) = list_events(store)
    assert (event.id, event.depth, event.verdict, event.judged_by) == (1, 270, "accepted", "ann")


@pytest.mark.parametrize("number", [0, 7, 10**30])
def test_an_unknown_event_cannot_be_judged(store, number):
    with pytest.raises(GroundtoneError, match=f"no event {number}"):
        judge(store, number, "rejected", "ann", NOON)


def test_csv_starts_with_the_contract_and_keeps_a_name_as_text(store, cli, tmp_path):
    hear(store, STEP, origin())
    judge(store, 1, "rejected", "=cmd()", NOON)
    assert cli("export", store.site.folder, "events", tmp_path / "e.csv").status == 0
    header, row = csv.reader((tmp_path / "e.csv").read_text().splitlines())
    assert header[:4] == ["time", "x", "y", "depth"]
    assert row[:4] == ["2030-03-17T17:46:40.000Z", "155000", "463000", "250"]
    assert row[header.index("judged_by")] == "'=cmd()"


def test_quakeml_meets_the_schema_and_puts_the_dutch_origin_in_amersfoort(store, cli, tmp_path):
    hear(store, STEP, origin(), origin(1, zone="surface"))
    judge(store, 2, "rejected", "ann", NOON)
    edit_site(store.site, 'name = "tiny"', 'name = "a <b> é"\ncrs = "EPSG:28992"')
    path = tmp_path / "e.xml"
    assert cli("export", store.site.folder, "events", path).status == 0
    assert _validate(str(path))
    first, second = (event.preferred_origin() for event in obspy.read_events(path))
    assert (first.latitude, first.longitude) == pytest.approx((52.15517, 5.38720), abs=1e-4)
    assert (first.depth, first.time.ns, second.evaluation_status) == (250, NOON, "rejected")


@pytest.mark.parametrize(
    ("line", "cause"),
    [("", "set crs"), ('crs = "EPSG:4326"', "projected"), ('crs = "Narnia"', "Narnia")],
)
def test_quakeml_needs_a_projected_crs(store, cli, tmp_path, line, cause):
    hear(store, STEP, origin())
    edit_site(store.site, 'name = "tiny"', f'name = "tiny"\n{line}')
    outcome = cli("export", store.site.folder, "events", tmp_path / "e.xml")
    assert outcome.status == 1
    assert cause in outcome.err
    assert not (tmp_path / "e.xml").exists()
