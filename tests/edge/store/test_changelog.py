import errno
import os
import random
import sqlite3
from contextlib import closing

import pytest

from edge.service.housekeeping import Housekeeping
from edge.store import alarms, connection, rebuild
from edge.store.changelog import capture, writer
from edge.store.rebuild import Audit, audit, rebuild_index
from edge.store.schema import DamagedIndexError
from edge.store.store import Store
from survey.runtime.locks import LockedError
from tests.support.indexes import delete_index, rows_of


def assert_rebuilds(site):
    before = rows_of(site)
    delete_index(site)
    assert rebuild_index(site.store)
    assert rows_of(site) == before


def test_any_mix_of_writes_is_rebuilt_row_for_row(site):
    statements = [
        "REPLACE INTO due_days VALUES ('sum', ?)",
        "DELETE FROM due_days WHERE day = ?",
        "REPLACE INTO facts VALUES (?, random())",
        "UPDATE OR REPLACE facts SET name = name + 1 WHERE name = ?",
        "INSERT INTO losses VALUES ('raw', 'age', ?, 9)",
        "DELETE FROM losses WHERE first_ns = ?",
        "REPLACE INTO step_logs VALUES (?, randomblob(9))",
        "REPLACE INTO climate VALUES (?, 'süd', 9e999, random() / 7.0)",
        "INSERT INTO events (counted) VALUES (?)",
        "DELETE FROM events WHERE counted = ?",
    ]
    dice = random.Random(0)
    with Store(site) as store:
        for _ in range(30):
            with store.transaction():
                for statement in dice.choices(statements, k=30):
                    store.db.execute(statement, (dice.randrange(4),))
        assert audit(store) == Audit()
    assert_rebuilds(site)


def test_a_table_that_is_added_later_is_kept_too(site):
    with Store(site) as store:
        store.db.execute("CREATE TABLE notes (name TEXT PRIMARY KEY, text TEXT)")
    with Store(site) as store:
        store.db.execute("INSERT INTO notes VALUES ('a', 'b')")
    assert_rebuilds(site)


def test_the_log_and_the_list_of_changes_stay_bounded(site, monkeypatch):
    monkeypatch.setattr(writer, "LEAST_COMPACTED_BYTES", 0)
    monkeypatch.setattr(capture, "KEPT_CHANGES", 10)
    with Store(site) as store:
        for number in range(40):
            with store.transaction():
                store.set_fact("timeline", [number] * 1000)
        assert store.changelog.path.stat().st_size < 25_000
        with store.transaction():
            for number in range(30):
                store.set_fact(f"more than are listed {number}", number)
        assert store.db.execute("SELECT count(*) FROM changes").fetchone() == (10,)
    assert_rebuilds(site)


def test_a_write_that_the_log_missed_is_made_up_for(site, monkeypatch):
    def full(descriptor):
        os.ftruncate(descriptor, os.fstat(descriptor).st_size - 20)
        raise OSError(errno.ENOSPC, "full")

    with Store(site) as store, monkeypatch.context() as patch:
        patch.setattr(os, "fdatasync", full)
        with store.transaction():
            store.set_fact("kept", 1)
        Housekeeping(store).tidy()
        assert alarms.is_active(store, "store_damaged", "changelog")
        patch.undo()
        Housekeeping(store).tidy()
        assert not alarms.is_active(store, "store_damaged", "changelog")
    assert_rebuilds(site)


def test_a_write_to_an_index_that_has_been_deleted_is_refused(site):
    with Store(site) as store:
        delete_index(site)
        with pytest.raises(DamagedIndexError), store.transaction():
            pass


def test_an_index_in_use_is_not_replaced(site, monkeypatch):
    monkeypatch.setattr(rebuild, "IN_USE_S", 0)
    with Store(site), pytest.raises(LockedError, match="stop the services"):
        rebuild_index(site.store)


def test_a_checkpoint_runs_only_while_nobody_can_write(site):
    def try_to_write(statement):
        if "wal_checkpoint" in statement:
            try:
                other.executescript("BEGIN IMMEDIATE; ROLLBACK")
                outcomes.append("wrote")
            except sqlite3.OperationalError:
                outcomes.append("locked out")

    outcomes, index = [], site.store / "index.sqlite"
    with Store(site) as store, closing(sqlite3.connect(index, 0)) as other:
        assert store.db.execute("PRAGMA wal_autocheckpoint").fetchone() == (0,)
        store.db.set_trace_callback(try_to_write)
        for number in range(12):
            with store.transaction():
                store.set_fact("large", str(number % 10) * 2**20)
        assert set(outcomes) == {"locked out"}
        assert index.with_suffix(".sqlite-wal").stat().st_size < 1.5 * connection.WAL_BYTES
