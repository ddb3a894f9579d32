import shutil

from edge.service import retries
from edge.service.retries import Retries


def test_waits_double_up_to_a_limit_and_success_forgets_them(tmp_path, monkeypatch):
    monkeypatch.setattr(retries.time, "monotonic", lambda: 0.0)
    record, waits = Retries(tmp_path), []
    for _ in range(2000):
        record.failed("step", "a flaw")
        waits.append(record.failing["step"].retry_at_s)
    assert waits[:3] == [10, 20, 40]
    assert waits[-1] == 6 * 3600
    with record.trying("step"):
        assert record.is_waiting("step")
    assert not record.is_waiting("step")
    assert not list(tmp_path.iterdir())


def test_work_that_kills_the_process_three_times_is_put_off(tmp_path):
    waiting = []
    for life in range(4):
        record = Retries(tmp_path / str(life))
        waiting.append("step" in record.failing)
        with record.trying("step"):
            # What the next process would find, had this one died here.
            shutil.copytree(tmp_path / str(life), tmp_path / str(life + 1))
    assert waiting == [False, False, False, True]
