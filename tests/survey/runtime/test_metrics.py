from concurrent.futures import ThreadPoolExecutor

from survey.runtime import metrics


def values(name):
    return {tuple(r.labels.values()): r.value for r in metrics.readings() if r.name == name}


def test_no_count_is_lost_between_threads():
    with ThreadPoolExecutor(4) as pool:
        for number in range(4000):
            pool.submit(metrics.count, "test_turns", name=f"loop {number % 2}")
    assert values("test_turns") == {("loop 0",): 2000, ("loop 1",): 2000}


def test_a_gauge_holds_its_last_value():
    metrics.gauge("test_level_v", 3)
    metrics.gauge("test_level_v", 2)
    assert values("test_level_v") == {(): 2}


def test_a_loop_is_stalled_only_while_it_runs_and_is_silent(monkeypatch):
    now = [0.0]
    monkeypatch.setattr(metrics.time, "monotonic", lambda: now[0])

    def stalled():
        return [heartbeat.stalled for heartbeat in metrics.heartbeats() if heartbeat.loop == "test"]

    with metrics.heartbeat("test", timeout_s=10) as beat:
        now[0] = 9
        assert stalled() == [False]
        now[0] = 11
        assert stalled() == [True]
        beat()
        assert stalled() == [False]
    assert stalled() == []
