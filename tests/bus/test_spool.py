from contextlib import closing

import pytest

from bus.messages import MESSAGE, Condition, Samples, unpack
from bus.spool import DamagedSpoolError, Extent, Spool, SpoolError

ALARM = Condition(time_ns=1, code="room_hot", subject="main", active=True)


def add_samples(spool, second, size=1000):
    message = Samples(digitiser="d", records=[bytes([second]) * size])
    spool.append(message, {"place": str(second)}, Extent("d", second, second + 1, 1))


def contents(spool):
    return [unpack(body, MESSAGE) for _, body in spool.read(0, 10**9)]


def test_a_restart_keeps_messages_and_bookmarks_and_reuses_no_number(tmp_path):
    with closing(Spool(tmp_path / "spool", 10**6)) as spool:
        add_samples(spool, 1)
        add_samples(spool, 2)
        spool.release(1)
        before = (spool.identity, spool.size_bytes, contents(spool), "2")
    with closing(Spool(tmp_path / "spool", 10**6)) as spool:
        assert (
            spool.identity,
            spool.size_bytes,
            contents(spool),
            spool.bookmark("place"),
        ) == before
        spool.release(2)
        spool.append(ALARM)
        assert spool.read(0, 1)[0][0] > 2


def test_a_full_spool_drops_the_oldest_samples_and_says_which(tmp_path):
    with closing(Spool(tmp_path / "spool", 3500)) as spool:
        spool.append(ALARM)
        for second in range(10):
            add_samples(spool, second)
        alarm, *samples = contents(spool)
        assert (alarm, [s.records[0][0] for s in samples]) == (ALARM, [7, 8, 9])
    with closing(Spool(tmp_path / "spool", 3500)) as spool:
        losses = []
        for _ in range(2):
            spool.announce_losses(lambda loss: losses.append(loss) or [ALARM])
        assert (losses, contents(spool)[-1]) == ([Extent("d", 0, 7, 7)], ALARM)


def test_the_disk_gets_its_room_back_after_a_backlog(tmp_path):
    with closing(Spool(tmp_path / "spool", 16 * 10**6)) as spool:
        for second in range(15):
            add_samples(spool, second, size=10**6)
        spool.release(14)
        assert [message.records[0][0] for message in contents(spool)] == [14]
    assert (tmp_path / "spool").stat().st_size < 2.5 * 10**6


def test_a_write_that_fails_changes_nothing(tmp_path):
    with closing(Spool(tmp_path / "spool", 10**7)) as spool:
        add_samples(spool, 1)
        before = (spool.size_bytes, contents(spool), "1")
        spool._db.execute("PRAGMA max_page_count = 1")
        with pytest.raises(SpoolError, match="full"):
            add_samples(spool, 2, size=10**6)
        assert (spool.size_bytes, contents(spool), spool.bookmark("place")) == before


def test_a_damaged_file_is_named(tmp_path):
    (tmp_path / "spool").write_bytes(b"rubbish" * 1000)
    with pytest.raises(DamagedSpoolError, match="spool is damaged"):
        Spool(tmp_path / "spool", 10**6)
