import datetime as dt
import errno
import hashlib
import os
import tracemalloc

import numpy as np
import obspy
import pytest

from benchmarks.builders.sites import TINY, make_site, store_contents
from edge.jobs.ingest import gathers
from edge.jobs.ingest.files import take_file
from edge.store.shots import load_shots
from edge.store.store import Store
from survey.formats import gather
from tests.support.seismic_files import geometry_headers, write_seg2, write_with_segyio

DAY = dt.date(2025, 4, 1)
SOURCES = np.repeat(TINY.sources, len(TINY.receivers), axis=0)
RECEIVERS = np.tile(TINY.receivers, (len(TINY.sources), 1))
SHOTS = np.random.default_rng(1).normal(size=(len(SOURCES), 150)).astype("f4")
ALL = np.arange(len(SHOTS))


@pytest.fixture(autouse=True)
def several_parts_a_file(monkeypatch):
    monkeypatch.setattr(gathers, "_PART_SAMPLES", SHOTS.size // 3)


@pytest.fixture
def write(tmp_path):
    def shots(name="2025-04-01.sgy", rows=ALL, traces=SHOTS, headers=(), interval_us=4000, **more):
        fields = geometry_headers(SOURCES[rows], RECEIVERS[rows]) | dict(headers)
        return write_with_segyio(
            tmp_path / name, traces[rows], fields, interval_us=interval_us, **more
        )

    return shots


def stored(site, day=DAY):
    with Store(site) as store:
        return load_shots(store, day).reshape(len(SHOTS), -1)


def test_a_day_split_over_files_in_any_trace_order(cli, site, write):
    order = np.random.default_rng(2).permutation(ALL)
    files = write("a_20250401.sgy", order[:11]), write("b_20250401", order[11:], endian="little")
    outcome = cli("ingest", site.folder, *files)
    assert (outcome.status, outcome.err) == (0, "")
    np.testing.assert_array_equal(stored(site), SHOTS)


def test_the_same_file_twice_changes_nothing(cli, site, write, tmp_path):
    cli("ingest", site.folder, write(), write("2025-04-02.sgy"))
    before = store_contents(site)
    outcome = cli("ingest", site.folder, write(), write("copy of 2025-04-02.sgy"))
    assert outcome.status == 0
    assert "Took 0 files; 2 already in the store" in outcome.out
    assert store_contents(site) == before


def test_traces_that_replace_earlier_ones_are_reported(cli, site, write):
    cli("ingest", site.folder, write())
    outcome = cli("ingest", site.folder, write("again 2025-04-01.sgy", ALL[:4], 2 * SHOTS))
    assert "2025-04-01: 4 traces came more than once" in outcome.err
    np.testing.assert_array_equal(stored(site), SHOTS * (1 + (ALL[:, None] < 4)))


def test_a_part_with_no_signal_costs_only_its_own_traces(cli, site, write):
    assert cli("ingest", site.folder, write(traces=SHOTS * (ALL[:, None] >= 20))).status == 0
    np.testing.assert_array_equal(stored(site), np.where(ALL[:, None] >= 20, SHOTS, np.nan))


def test_a_file_restores_a_part_that_the_store_has_lost(cli, site, write):
    cli("ingest", site.folder, write())
    with Store(site) as store, store.transaction():
        store.remove(store.products("shots", DAY)[-1])
    assert "Took 1 file" in cli("ingest", site.folder, write()).out
    np.testing.assert_array_equal(stored(site), SHOTS)


def test_late_traces_for_a_closed_day_are_merged(cli, site, write, tmp_path):
    def attributes(folder):
        assert cli("export", folder, "attributes", folder / "out.csv").status == 0
        return (folder / "out.csv").read_text()

    later = [write(f"2025-04-0{n}.sgy", traces=SHOTS + np.roll(SHOTS, n) / 9) for n in (2, 3)]
    halves = write(rows=ALL[:20]), write("late 2025-04-01.sgy", ALL[20:])
    cli("ingest", site.folder, halves[0], *later)
    early = attributes(site.folder)
    assert cli("ingest", site.folder, halves[1]).status == 0
    at_once = make_site(tmp_path / "at once").folder
    cli("ingest", at_once, write(), *later)
    assert attributes(site.folder) == attributes(at_once) != early


@pytest.mark.parametrize(
    ("name", "headers", "day"),
    [("2025-04-02.sgy", {157: 2025, 159: 91}, 1), ("x_2025.04.02.sgy", {}, 2), ("x.sgy", {}, 3)],
)
def test_the_day_is_the_headers_else_the_name_else_the_option(cli, site, write, name, headers, day):
    assert cli("ingest", site.folder, write(name, headers=headers), "--day", "2025-04-03").out
    np.testing.assert_array_equal(stored(site, dt.date(2025, 4, day)), SHOTS)


def test_feet_and_a_recording_delay(cli, site, write):
    feet = geometry_headers(SOURCES / 0.3048, RECEIVERS / 0.3048)
    early = np.pad(SHOTS, ((0, 0), (5, 0)), constant_values=9)
    cli("ingest", site.folder, write(traces=early, headers=feet | {109: -20}, binary={3255: 2}))
    np.testing.assert_array_equal(stored(site), SHOTS)


def test_seg2(cli, site, tmp_path):
    common = {"SAMPLE_INTERVAL": 0.004, "ACQUISITION_DATE": "01/APR/2025"}
    keywords = [
        {"SOURCE_LOCATION": f"{s[0]} {s[1]} {-s[2]}", "RECEIVER_LOCATION": f"{r[0]} {r[1]} {-r[2]}"}
        for s, r in zip(SOURCES, RECEIVERS, strict=True)
    ]
    cli("ingest", site.folder, write_seg2(tmp_path / "1.dat", SHOTS, keywords, common))
    np.testing.assert_array_equal(stored(site), SHOTS)


def test_bad_traces_are_missing_and_said_to_be(cli, site, write):
    traces, kinds, receivers = SHOTS.copy(), np.ones_like(ALL), RECEIVERS.copy()
    traces[0, 70], traces[1], kinds[2], receivers[3, 0] = np.nan, 0, 2, 999
    headers = geometry_headers(SOURCES, receivers) | {29: kinds}
    outcome = cli("ingest", site.folder, write(traces=traces, headers=headers))
    assert outcome.status == 0
    assert "left out 3 of its traces, dead" in outcome.err
    assert "trace 4 has its receiver at x 999" in outcome.err
    np.testing.assert_array_equal(stored(site), np.where(ALL[:, None] < 4, np.nan, SHOTS))


def _truncated(write):
    os.truncate(path := write(), 9000)
    return path


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (_truncated, "truncated"),
        (lambda write: write(interval_us=2000), "at 500 Hz, but tones.sample_rate_hz is 250"),
        (lambda write: write("shots.sgy"), "pass --day"),
        (lambda write: write("made 2025-04-09 of 2025-04-01.sgy"), "single date; pass --day"),
        (lambda write: write(traces=SHOTS * np.nan), "every trace is dead"),
        (lambda write: write(headers={71: -10}), "source at x 200, y 0, depth 25 m, and the near"),
        (lambda write: write(headers={41: 600}), "receiver at x 0, y 0, depth -6 m"),
        (lambda write: write(headers={41: 0, 49: 0}), "no trace matches"),
        (lambda write: write(headers={89: 2}), "seconds of arc"),
        (lambda write: write(rows=[*ALL, 0]), "2 traces for source S01 and receiver H0001"),
        (lambda write: write(traces=SHOTS[:, :80]), "before monitoring.below_s"),
        (lambda write: write(headers={109: 300}), "after monitoring.above_s"),
        (lambda write: write().with_name("absent.sgy"), "No such file"),
    ],
)
def test_a_refusal_is_one_message_and_leaves_nothing(cli, site, write, make, message):
    before, path = store_contents(site), make(write)
    outcome = cli("ingest", site.folder, path)
    assert (outcome.status, outcome.out, outcome.err.count("\n")) == (1, "", 1)
    assert outcome.err.startswith(f"error: {path}: ")
    assert message in outcome.err
    assert store_contents(site) == before


def test_a_batch_takes_the_good_files_and_lists_the_bad(cli, site, write, tmp_path):
    (notes := tmp_path / "notes.txt").write_text("It rained.")
    wrong = write("2025-04-02.sgy", interval_us=1000)
    outcome = cli("ingest", site.folder, wrong, write(), notes)
    assert outcome.status == 1
    assert [line.split(": ")[1] for line in outcome.err.splitlines()] == [str(wrong), str(notes)]
    assert "Took 1 file; 2 refused" in outcome.out
    np.testing.assert_array_equal(stored(site), SHOTS)


def test_a_failing_disk_costs_only_its_own_file(cli, site, write, monkeypatch):
    def digest(file, name, real=hashlib.file_digest):
        if "scratched" in str(file.name):
            raise OSError(errno.EIO, "Input/output error")
        return real(file, name)

    monkeypatch.setattr(hashlib, "file_digest", digest)
    outcome = cli("ingest", site.folder, write("scratched.sgy"), write())
    assert "scratched.sgy: Input/output error" in outcome.err
    assert "Took 1 file; 1 refused" in outcome.out


def test_memory_does_not_hold_a_file(tmp_path, monkeypatch):
    receivers = [(10 * n, 0, 6) for n in range(300)]
    site = make_site(tmp_path / "site", receivers=receivers, period_s=40.0, dwell_s=100.0)
    headers = geometry_headers(TINY.sources[:1], receivers)
    path = write_with_segyio(tmp_path / "a.sgy", np.ones((300, 10_000)), headers, interval_us=4000)
    monkeypatch.setattr(gather, "_SAMPLES_AT_ONCE", 20_000)
    monkeypatch.setattr(gathers, "_PART_SAMPLES", 300_000)
    tracemalloc.start()
    try:
        with Store(site) as store:
            assert take_file(store, path, DAY).new
        assert tracemalloc.get_traced_memory()[1] < path.stat().st_size / 2
    finally:
        tracemalloc.stop()


def test_obspy_reads_the_exported_shots_and_so_do_we(cli, site, write, tmp_path):
    cli("ingest", site.folder, write(rows=ALL[1:]))
    path = tmp_path / "out.sgy"
    assert cli("export", site.folder, "shots", path).status == 0

    stream = obspy.read(path, "SEGY", unpack_trace_headers=True)
    np.testing.assert_array_equal([trace.data for trace in stream], SHOTS * (ALL > 0)[:, None])
    assert stream.stats.binary_file_header.seg_y_format_revision_number == 0x0100
    assert (stream[-1].stats.starttime.date, stream[-1].stats.delta) == (DAY, 0.004)
    first, last = (stream[n].stats.segy.trace_header for n in (0, -1))
    assert (first.trace_identification_code, last.trace_identification_code) == (2, 1)
    assert last.scalar_to_be_applied_to_all_coordinates == -100
    assert (last.source_coordinate_y, last.group_coordinate_x) == (3000, 12_000)
    assert (last.source_depth_below_surface, last.receiver_group_elevation) == (2500, -900)

    other = make_site(tmp_path / "other")
    assert cli("ingest", other.folder, path).status == 0
    np.testing.assert_array_equal(stored(other), stored(site))
