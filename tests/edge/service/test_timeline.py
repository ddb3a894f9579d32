import json

from benchmarks.builders.recordings import NEW_YEARS_EVE
from edge.jobs.ingest.records import Run
from edge.service.timeline import Timeline
from survey.clock import DAY, SECOND, midnight

START = midnight(NEW_YEARS_EVE)
GRACE_S = 5


def play(timeline, seconds, offsets):
    """Each stream delivers each second, on a clock that is wrong by its offset."""
    for second in seconds:
        for stream, offset_ns in offsets.items():
            start_ns = START + second * SECOND + offset_ns
            timeline.hear([Run(stream, start_ns, start_ns + SECOND)])
    return timeline.front()


def left(front, first_s, last_s):
    return front.has_left(START + first_s * SECOND, START + last_s * SECOND)


def test_a_step_is_over_as_soon_as_every_stream_has_passed_it(site):
    timeline, right = Timeline(site, {}), dict.fromkeys(site.streams, 0)
    assert not left(play(timeline, range(2), right), 0, 3)
    assert left(play(timeline, [2], right), 0, 3)


def test_a_stream_that_stops_or_never_starts_is_waited_for_one_grace_period(site):
    for heard_at_first in (site.streams, site.streams[1:]):
        timeline, others = Timeline(site, {}), dict.fromkeys(site.streams[1:], 0)
        play(timeline, [0], dict.fromkeys(heard_at_first, 0))
        assert not left(play(timeline, range(1, 4), others), 0, 3)
        assert left(play(timeline, range(4, 3 + GRACE_S), others), 0, 3)
        assert timeline.absent() == [site.streams[0]]


def test_wrong_clocks_neither_close_a_day_early_nor_hold_it_open(site):
    for wrong in range(1, len(site.streams)):
        for error_ns in (400 * DAY, -7168 * DAY):
            offsets = {s: error_ns * (n < wrong) for n, s in enumerate(site.streams)}
            timeline = Timeline(site, {})
            assert not play(timeline, range(86_390, 86_404), offsets).has_closed(NEW_YEARS_EVE)
            assert play(timeline, [86_404], offsets).has_closed(NEW_YEARS_EVE)


def test_a_clock_that_has_stopped_does_not_hold_its_day_open(site):
    timeline, others = Timeline(site, {}), dict.fromkeys(site.streams[1:], 0)
    for second in range(86_390, 86_410):
        front = play(timeline, [second], others | {site.streams[0]: -second * SECOND})
    assert front.has_closed(NEW_YEARS_EVE)


def test_a_day_in_the_future_stays_open(site):
    front = play(Timeline(site, {}), range(9), dict.fromkeys(site.streams, -2 * DAY))
    assert not front.has_closed(NEW_YEARS_EVE)


def test_a_restart_finds_the_same_front(site):
    timeline = Timeline(site, {})
    play(timeline, range(3), dict.fromkeys(site.streams, 0))
    front = play(timeline, range(3, 20), dict.fromkeys(site.streams[4:], 0))
    assert Timeline(site, json.loads(json.dumps(timeline.places))).front() == front
