import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.builders.sites import make_site
from survey.clock import DAY, SECOND
from survey.errors import InputError
from survey.tone_plan import REST, Schedule, plan_cycle, schedule_for

bands = st.builds(lambda low, n: range(low, low + n), st.integers(1, 60), st.integers(2, 200))


@given(bands, st.integers(1, 60))
def test_the_plan_keeps_its_three_rules(lines, sources):
    cycle = plan_cycle(lines, sources)
    for played in cycle.T:
        assert sorted(played[played != REST]) == list(lines)
    for step in cycle:
        sounding = step[step != REST]
        assert len(set(sounding)) == len(sounding)
        assert not set(sounding) & {*(2 * sounding), *(3 * sounding)}


@pytest.mark.parametrize("sources", [38, 49])
def test_the_published_sites_need_no_rest(sources):
    assert plan_cycle(range(10, 371), sources).shape == (361, sources)


@given(st.integers(0, 3 * DAY), st.integers(1, 600), st.integers(1, 4))
def test_the_place_in_the_cycle_follows_from_the_time(time_ns, dwell_s, cycles):
    schedule = Schedule(plan_cycle(range(10, 30), 3), dwell_s * SECOND, cycles)
    start = schedule.next_step(time_ns)
    assert start >= time_ns
    assert start % DAY % schedule.dwell_ns == 0
    assert start % DAY < schedule.playing_ns
    assert schedule.next_step(start) == start
    assert start - time_ns < schedule.dwell_ns or start % DAY == 0
    assert np.array_equal(schedule.lines_at(start), schedule.lines_at(start + DAY))


def test_a_cycle_that_does_not_fit_in_a_day_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"shorten tones\.dwell_s"):
        schedule_for(make_site(tmp_path, cycles_per_day=5, dwell_s=1200))
