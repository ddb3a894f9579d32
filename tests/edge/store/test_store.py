import hashlib
import os
import signal
import subprocess
import sys

import numpy as np
import pytest

from benchmarks.builders.recordings import NEW_YEARS_EVE as DAY
from edge.store import work_queue
from edge.store.arrays import load_arrays, put_arrays
from edge.store.store import Store
from edge.store.verify import find_damage
from survey.errors import InputError
from survey.runtime.files import remove_dead_scratch, scratch_for


@pytest.fixture
def store(site):
    with Store(site) as store:
        yield store


def put(store, data):
    return store.put("notes", DAY, "", ".txt", lambda file: file.write(data), {"from": "test"})


def files(store):
    return sorted(path.name for path in (store.root / "notes" / str(DAY)).iterdir())


def test_a_replaced_product_has_the_next_revision_and_its_old_file_goes(store):
    for data in (b"one", b"two!"):
        with store.transaction():
            product = put(store, data)
    assert store.products("notes") == [product]
    assert (product.revision, product.bytes) == (2, 4)
    assert product.sha256 == hashlib.sha256(b"two!").hexdigest()
    assert files(store) == ["notes.r2.txt"]
    assert store.provenance(product).keys() == {"software", "settings", "inputs"}


def test_a_failed_transaction_keeps_nothing_and_loses_nothing(store):
    with store.transaction():
        first = put(store, b"one")

    def fail():
        with store.transaction():
            put(store, b"two")
            work_queue.STEP.enqueue(store, [0])
            raise KeyError

    with pytest.raises(KeyError):
        fail()
    assert store.products("notes") == [first]
    assert files(store) == ["notes.r1.txt"]
    assert not work_queue.STEP.due(store)


def test_a_product_removed_and_made_again_in_one_transaction_is_there(store):
    with store.transaction():
        store.remove(put(store, b"one"))
        product = put(store, b"two")
    assert product.path.read_bytes() == b"two"


def test_a_reader_sees_nothing_of_an_open_transaction(store):
    with Store(store.site) as reader:
        with store.transaction():
            put(store, b"one")
            assert not reader.products("notes")
        assert reader.products("notes")


_DIE = """
import datetime, os, pathlib, sys
from edge.store.store import Store
from survey.site import load_site

def die_at(moment):
    if moment == sys.argv[2]:
        os.kill(os.getpid(), 9)

def write(file):
    file.write(b"two")
    die_at("writing")

with Store(load_site(pathlib.Path(sys.argv[1]))) as store, store.transaction():
    store.put("notes", datetime.date(2024, 12, 31), "", ".txt", write)
    die_at("renamed")
    store._pending.settle = lambda: die_at("committed")
"""


@pytest.mark.parametrize(
    ("moment", "kept"), [("writing", b"one"), ("renamed", b"one"), ("committed", b"two")]
)
def test_the_next_transaction_clears_up_after_a_kill(store, moment, kept):
    with store.transaction():
        stranger = put(store, b"one").path.with_name("zz somebody's own")
    stranger.touch()
    killed = subprocess.run([sys.executable, "-c", _DIE, store.site.folder, moment], timeout=120)
    assert killed.returncode == -signal.SIGKILL
    assert len(files(store)) == 3
    with store.transaction():
        (product,) = store.products("notes")
    assert files(store) == [product.path.name, stranger.name]
    assert product.path.read_bytes() == kept


def test_rubbish_in_the_pending_list_removes_nothing(store):
    with store.transaction():
        product = put(store, b"one")
    listed = b"index.sqlite\n../site.toml\n\0\xff\n\nnotes/2024-12-31/notes.r1.txt\nnotes/20"
    (store.root / "run" / "pending").write_bytes(listed)
    with store.transaction():
        assert not find_damage(store, [product])
    assert (store.root / "index.sqlite").exists()
    assert (store.site.folder / "site.toml").exists()


def test_only_the_scratch_of_the_dead_is_removed(tmp_path):
    living, other = scratch_for(tmp_path / "a"), tmp_path / ".keep"
    for path in (living, other, tmp_path / f".{2**22 + os.getpid()}.a"):
        path.touch()
    remove_dead_scratch(tmp_path)
    assert set(tmp_path.iterdir()) == {living, other}


def test_no_flipped_byte_of_an_array_file_gives_wrong_values_or_a_traceback(store):
    with store.transaction():
        product = put_arrays(store, "notes", DAY, {"a": np.arange(5)})
    sound, refused = product.path.read_bytes(), 0
    for at in range(len(sound)):
        product.path.write_bytes(sound[:at] + bytes([sound[at] ^ 0x41]) + sound[at + 1 :])
        try:
            assert load_arrays(product, "a")["a"].tolist() == [0, 1, 2, 3, 4]
        except InputError:
            refused += 1
    assert refused > len(sound) / 2
