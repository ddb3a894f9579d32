"""The disk fills, the spool overflows, and the last write is torn."""

import os
import re

from hil.bench import Bench
from hil.bench_site import SOURCES, Setup
from hil.expectations import (
    close_day,
    expect_every_record,
    expect_every_record_stored,
    expect_played,
    expect_stored_alarm,
    expect_stored_samples,
    expect_true_shots,
)
from hil.scenario import with_setup
from hil.verdicts import expect


def disk_full(bench: Bench) -> None:
    """On a full disk the sources play on, an alarm is raised, and the digitiser's backlog waits."""
    bench.start("controller")
    bench.run_to(3)
    bench.services["controller"].set_disk_full(True)
    bench.run_to(8)
    bench.await_log("spool_unwritable")
    bench.services["controller"].set_disk_full(False)
    expect_played(bench, SOURCES, range(8))
    bench.await_alarm("spool_unwritable", "controller", True)
    expect_every_record(bench)
    bench.await_alarm("spool_unwritable", "controller", True, False)


def edge_disk_full(bench: Bench) -> None:
    """While the edge cannot write, records wait in the spool, and the day's shots are whole."""
    bench.start("edge", "controller")
    bench.run_to(4)
    expect_stored_samples(bench)
    bench.services["edge"].set_disk_full(True)
    bench.run_to(8)
    bench.await_log("the store cannot be written")
    held = bench.digitiser.held_records()
    close_day(bench)
    bench.services["edge"].set_disk_full(False)
    expect_true_shots(bench, bench.setup.day)
    expect_every_record_stored(bench, held)
    expect_stored_alarm(bench, "disk_full", "store")


@with_setup(Setup(cycles_per_day=100, spool_bytes=1_000_000))
def spool_full(bench: Bench) -> None:
    """A spool that nobody reads raises an alarm, and accounts for each record that it drops."""
    bench.start("controller")
    while len(bench.digitiser.held_records()) * 512 < 2 * bench.setup.spool_bytes:
        bench.run_to(bench.step + 5)
    bench.await_log("spool_full")
    held = bench.digitiser.held_records()

    def accounted_for() -> int:
        bench.receive()
        texts = " ".join(each.text for each in bench.conditions if each.active)
        return len(bench.records) + sum(map(int, re.findall(r"dropped (\d+) records", texts)))

    bench.await_that(lambda: accounted_for() == len(held), "records vanished without a note")
    expect(bench.records[-1] == held[-1], "the newest records were not the ones kept")
    bench.await_alarm("spool_full", "controller", True, False)
    bench.await_alarm("spool_dropped", bench.digitiser.server.address, True, False)


def torn_write(bench: Bench) -> None:
    """A power cut tears the spool's last writes after the edge saw them, and nothing is lost."""
    bench.start("controller")
    for step in (2, 8):
        bench.run_to(step)
        expect_every_record(bench, acknowledge=False)
    bench.kill("controller")
    journal = bench.site.store / "spool.sqlite-wal"
    os.truncate(journal, journal.stat().st_size * 2 // 3 + 1)
    journal.with_name("spool.sqlite-shm").unlink()
    bench.run_to(10)
    bench.start("controller")
    bench.run_to(10.1)
    expect_every_record(bench)


def spool_damaged(bench: Bench) -> None:
    """A spool that is beyond repair is set aside with an alarm, and recording goes on."""
    (bench.site.store / "spool.sqlite").write_bytes(b"not a database" * 100)
    bench.start("controller")
    bench.run_to(3)
    expect_every_record(bench)
    bench.await_alarm("spool_damaged", "controller", True, False)
