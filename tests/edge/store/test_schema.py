import sqlite3
from contextlib import closing

import pytest

from benchmarks.builders.recordings import NEW_YEARS_EVE
from edge.store import schema
from edge.store.store import Store
from survey.errors import InputError

ADD, FILL = "ALTER TABLE facts ADD COLUMN note TEXT", "UPDATE facts SET note = name"


@pytest.fixture
def index(site):
    with Store(site) as store:
        store.set_fact("kept", 1)
    return site.store / schema.INDEX


def rows(path, query):
    with closing(sqlite3.connect(path)) as db:
        return db.execute(query).fetchall()


def test_a_newer_format_is_refused_and_left_alone(site, index, cli):
    newer = schema.format_version() + 1
    rows(index, f"PRAGMA user_version={newer}")
    before = index.read_bytes()
    for command in ("verify", "alarms", "edge"):
        outcome = cli(command, site.folder)
        assert outcome.status == 1
        assert f"store format {newer} is newer" in outcome.err
    assert index.read_bytes() == before


def test_an_older_format_is_copied_and_then_migrated_once(site, index, monkeypatch):
    old = schema.format_version()
    monkeypatch.setattr(schema, "MIGRATIONS", (*schema.MIGRATIONS, ADD, FILL))
    for _ in range(2):
        with Store(site):
            assert rows(index, "SELECT * FROM facts") == [("kept", "1", "kept")]
    assert rows(index, "PRAGMA user_version") == [(old + 2,)]
    (copy,) = site.store.glob("*format*")
    assert rows(copy, "SELECT * FROM facts, pragma_user_version") == [("kept", "1", old)]


def test_a_migration_that_fails_changes_nothing(site, index, monkeypatch):
    old = schema.format_version()
    monkeypatch.setattr(schema, "MIGRATIONS", (*schema.MIGRATIONS, ADD, "DROP TABLE absent"))
    with pytest.raises(sqlite3.OperationalError):
        Store(site)
    assert rows(index, "SELECT * FROM facts, pragma_user_version") == [("kept", "1", old)]


def test_an_index_that_is_no_database_is_named(site, index):
    index.write_bytes(b"not a database" * 100)
    with pytest.raises(InputError, match=r"index\.sqlite"):
        Store(site)


def test_a_store_that_has_lost_its_index_is_not_started_afresh(site, index):
    with Store(site) as store, store.transaction():
        store.put("shots", NEW_YEARS_EVE, "", ".npz", lambda file: file.write(b"a day"))
    index.unlink()
    with pytest.raises(InputError, match="missing or empty, but the store has data"):
        Store(site)
