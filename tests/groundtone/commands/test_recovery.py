"""The steps of the field guide's "Recovering the store", followed one by one."""

import io
import os
import shutil
import tarfile
import time

import pytest

from benchmarks.builders.recordings import (
    NEW_YEARS_EVE,
    daily_shots,
    days_from,
    record_day,
    same_arrays,
    write_records,
)
from benchmarks.builders.remote_sites import add_event, publish, report
from benchmarks.builders.sites import make_site
from edge.store import alarms, catalogue, raw, replacements, retention, work_queue
from edge.store.snapshot import release_dead_snapshot
from edge.store.store import Store
from groundtone.commands.backup.create import back_up
from survey.site import load_site
from tests.support.indexes import delete_index, overwrite_pages, rows_of
from tests.support.live_edge import copy_of, flip_a_bit, ingest

FIRST, SECOND = days_from(NEW_YEARS_EVE, 2)
EXPORTS = ["attributes.csv", "shots.sgy", "events.csv", "passive.mseed"]


@pytest.fixture(scope="module")
def lived(tmp_path_factory):
    """Two days with an operator's decisions, and beside them the index after the first."""
    site = make_site(tmp_path_factory.mktemp("lived") / "site")
    with Store(site) as store:
        ingest(store, record_day(site, FIRST))
    shutil.copy(site.store / "index.sqlite", site.folder.parent)
    add_event(site)
    report(site, "west")
    with Store(site) as store:
        ingest(store, record_day(site, SECOND))
        catalogue.judge(store, 1, "rejected", "olga", 5)
        replacements.record(store, SECOND, [site.sources.ids[0]], [])
        store.set_fact("baseline from", str(SECOND))
    publish(site, [0, 1, 1])
    return site


@pytest.fixture
def site(lived, tmp_path):
    return copy_of(lived, tmp_path / "site")


@pytest.fixture
def exports(cli, tmp_path):
    def export(folder):
        for name in EXPORTS:
            assert cli("export", folder, name.split(".")[0], tmp_path / name).status == 0
        return [(tmp_path / name).read_bytes() for name in EXPORTS]

    return export


def change(site, old, new):
    index = site.store / "index.sqlite"
    index.write_bytes(index.read_bytes().replace(old, new))


MISHAPS = {
    "deleted": delete_index,
    "emptied": lambda site: (site.store / "index.sqlite").write_bytes(b""),
    "cut short": lambda site: os.truncate(site.store / "index.sqlite", 30_000),
    "first page": lambda site: overwrite_pages(site, 0, 1),
    "early pages": lambda site: overwrite_pages(site, 1, 12),
    "later pages": lambda site: overwrite_pages(site, 20, 20),
    "one value": lambda site: change(site, b"rejected", b"accepted"),
    "the schema": lambda site: change(site, b"tablefactsfacts", b"table" + b"\xff" * 10),
}


@pytest.mark.parametrize("mishap", MISHAPS)
def test_a_lost_index_is_rebuilt_as_it_was(site, cli, mishap):
    before = rows_of(site)
    MISHAPS[mishap](site)
    refusal = cli("verify", site.folder)
    assert (refusal.status, "verify SITE --repair" in refusal.err) == (1, True)
    assert cli("verify", site.folder, "--repair").status == 0
    assert cli("verify", site.folder).out.endswith("all sound\n")
    assert rows_of(site) == before


def test_exports_are_the_same_after_a_rebuild(site, cli, exports):
    before = exports(site.folder)
    delete_index(site)
    assert "verify SITE --repair" in cli("events", site.folder).err
    assert cli("verify", site.folder, "--repair").status == 0
    assert exports(site.folder) == before


def test_an_older_index_is_brought_up_to_date(lived, site, cli):
    before = rows_of(site)
    shutil.copy(lived.folder.parent / "index.sqlite", site.store)
    assert cli("verify", site.folder, "--repair").status == 0
    assert rows_of(site) == before
    assert [path.name for path in (site.store / "damaged").iterdir()] == ["index.sqlite"]


@pytest.mark.parametrize("older_index", [False, True])
def test_without_a_change_log_sound_files_are_adopted(lived, site, cli, older_index):
    def holdings():
        with Store(site) as store:
            files = {(p.path, p.revision, p.sha256) for p in store.products()}
            return files, raw.recorded_spans(store, 0, 2**62), work_queue.STEP.due(store)

    before, shots = holdings(), daily_shots(site)
    delete_index(site)
    (site.store / "changelog").unlink()
    if older_index:
        shutil.copy(lived.folder.parent / "index.sqlite", site.store)
    unsound = site.store / "shots" / str(SECOND) / "other.r1.npz"
    flip_a_bit(shutil.copy(unsound.with_name("tones.r1.npz"), unsound))
    assert cli("verify", site.folder, "--repair").status == 0
    assert holdings() == before
    assert same_arrays(daily_shots(site), shots)
    assert not unsound.exists()
    with Store(site) as store:
        assert "verdicts" in alarms.open_alarms(store)[0].text


def test_a_damaged_change_log_is_written_again_from_the_index(site, cli):
    before = rows_of(site)
    flip_a_bit(site.store / "changelog")
    assert cli("verify", site.folder).status == 1
    assert cli("verify", site.folder, "--repair").status == 0
    delete_index(site)
    assert "warning" not in cli("verify", site.folder, "--repair").out
    assert rows_of(site) == before


def test_losing_the_index_and_part_of_the_log_is_not_passed_over(site, cli):
    flip_a_bit(site.store / "changelog")
    delete_index(site)
    outcome = cli("verify", site.folder, "--repair")
    assert (outcome.status, "may be missing" in outcome.out) == (0, True)
    assert "store_damaged" in cli("alarms", site.folder).out


def test_huge_sparse_files_are_refused_at_once(site, cli, tmp_path):
    with Store(site) as store:
        product = store.products("shots")[0].path
    records = write_records(tmp_path / "day.mseed", record_day(site, FIRST))
    (shots := tmp_path / "day.sgy").touch()
    for path in (product, records, shots):
        os.truncate(path, 2**36)
    began = time.process_time()
    assert "has 68,719,476,736 bytes" in cli("verify", site.folder).out
    assert "never written" in cli("ingest", site.folder, records).err
    assert "the limit" in cli("ingest", site.folder, shots).err
    assert time.process_time() - began < 10


def test_a_restored_site_is_the_same(site, cli, exports, tmp_path):
    (site.folder / "state").mkdir(0o700, exist_ok=True)
    (site.folder / "state" / "a key").touch(0o600)
    (site.store / "run" / "scratch").touch()
    out, folder = tmp_path / "site.tar", tmp_path / "new" / "site"
    assert cli("backup", site.folder, out).status == 0
    assert cli("restore", out, folder).status == 0
    modes = [p.stat().st_mode & 0o777 for p in (out, folder / "state", folder / "state" / "a key")]
    assert modes == [0o600, 0o700, 0o600]
    assert not (folder / "store" / "run" / "scratch").exists()
    delete_index(restored := load_site(folder))
    assert cli("verify", folder, "--repair").status == 0
    assert rows_of(restored) == rows_of(site)
    assert exports(folder) == exports(site.folder)
    assert "not empty" in cli("restore", out, folder).err


def test_a_backup_is_of_one_moment_though_the_site_writes_on(site, cli, tmp_path):
    def meanwhile(entries, label):
        release_dead_snapshot(site.store)
        publish(site, [0])
        assert retention.make_room(store, SECOND, 10**12)
        return entries

    with Store(site) as store:
        store.set_fact("only in the write-ahead log", 1)
        before = rows_of(site)
        list(back_up(site, tmp_path / "site.tar", meanwhile, pytest.fail))
    assert cli("restore", tmp_path / "site.tar", tmp_path / "new").status == 0
    assert cli("verify", tmp_path / "new").status == 0
    assert rows_of(load_site(tmp_path / "new")) == before


def test_a_backup_that_lacks_a_file_fails(site, cli, tmp_path):
    next(site.store.glob("shots/*/*")).unlink()
    outcome = cli("backup", site.folder, tmp_path / "site.tar")
    assert (outcome.status, "was left out" in outcome.err) == (1, True)


def archive_with(name, kind=tarfile.REGTYPE):
    file, marker, member = io.BytesIO(), tarfile.TarInfo("groundtone-backup"), tarfile.TarInfo(name)
    marker.size, member.type, member.linkname = 2, kind, ".."
    with tarfile.open(fileobj=file, mode="w") as archive:
        archive.addfile(marker, io.BytesIO(b"1\n"))
        archive.addfile(member)
    return file.getvalue()


def test_a_bad_archive_is_refused_and_leaves_nothing(site, cli, tmp_path):
    (folder := tmp_path / "bad").mkdir()
    out = folder / "site.tar"
    assert cli("backup", site.folder, out).status == 0
    whole = out.read_bytes()
    for data, cause in [
        (b"", "not a Groundtone backup"),
        (b"rubbish" * 999, "not a Groundtone backup"),
        (whole[: len(whole) // 2], "cut short"),
        (whole[: whole.rindex(b"groundtone-backup.sha256")], "cut short"),
        (whole.replace(b"rejected", b"accepted"), "fails its checksum"),
        (archive_with("site/../../escaped"), "outside the site"),
        (archive_with("escaped"), "outside the site"),
        (archive_with("site/link", tarfile.SYMTYPE), "neither a plain file"),
    ]:
        out.write_bytes(data)
        outcome = cli("restore", out, folder / "new")
        assert (outcome.status, cause in outcome.err) == (1, True), outcome.err
        assert list(folder.iterdir()) == [out]
