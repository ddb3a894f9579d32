from concurrent.futures import ThreadPoolExecutor

from survey import vitals


def values(name):
    return {tuple(r.labels.values()): r.value for r in vitals.readings() if r.name == name}


def test_no_count_is_lost_between_threads():
    with ThreadPoolExecutor(4) as pool:
        for number in range(4000):
            pool.submit(vitals.count, "test_turns", name=f"loop {number % 2}")
    assert values("test_turns") == {("loop 0",): 2000, ("loop 1",): 2000}


def test_a_gauge_holds_its_last_value():
    vitals.gauge("test_level_v", 3)
    vitals.gauge("test_level_v", 2)
    assert values("test_level_v") == {(): 2}


def test_a_loop_is_stalled_only_while_it_runs_and_is_silent(monkeypatch):
    now = [0.0]
    monkeypatch.setattr(vitals.time, "monotonic", lambda: now[0])

    def stalled():
        return [pulse.stalled for pulse in vitals.pulses() if pulse.loop == "test"]

    with vitals.heartbeat("test", patience_s=10) as beat:
        now[0] = 9
        assert stalled() == [False]
        now[0] = 11
        assert stalled() == [True]
        beat()
        assert stalled() == [False]
    assert stalled() == []
