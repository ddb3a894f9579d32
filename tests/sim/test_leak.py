"""A slow patch in a bed of the overburden."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.builders.sites import edit_site
from sim.campaign import daily_shots
from sim.earth.model import earth_for
from survey.errors import InputError
from tests.support.earths import day, drop_direct_waves, earth_with

LEAK = "leak_start = 2025-04-11", "leak_delay_s = 0.0004"
# One upright ray through the middle of the patch.
UPRIGHT = {"sources": [(0, 0, 25)], "receivers": [(0, 0, 9)]}
MIDDLE = np.zeros((1, 2))


@pytest.mark.parametrize("seed", range(5))
def test_the_bed_lies_above_the_earliest_window_allowed(tmp_path, seed):
    site = earth_with(tmp_path, *LEAK, above_s=(0.15, 0.23)).site
    top_s, base_s = earth_for(edit_site(site, "seed = 1", f"seed = {seed}"), day(0)).leak.bed_s
    assert 0.07 < top_s < base_s <= 0.12


def test_nothing_changes_before_the_day_or_beyond_the_patch(tmp_path):
    earth = earth_with(tmp_path, *LEAK)
    sound, leak = replace(earth, leak=None), earth.leak
    assert np.array_equal(daily_shots(earth, day(9)), daily_shots(sound, day(9)))
    xy = leak.centre + np.outer([0, 0.5, 1.01], [0, leak.radius_m])
    assert earth.overburden_shift_s(day(10), xy)[0] > 0
    assert earth.overburden_shift_s(day(99), xy) == pytest.approx([4e-4, 2e-4, 0])
    assert not sound.overburden_shift_s(day(99), xy).any()
    assert np.array_equal(earth.time_shift_s(day(99), xy), sound.time_shift_s(day(99), xy))


def test_the_bed_slows_and_reflects_as_its_thickness_says(tmp_path):
    earth = earth_with(tmp_path, *LEAK, **UPRIGHT)
    (top_s, base_s), vertical_s = earth.leak.bed_s, earth.reflectors[0]
    slowed = (base_s - top_s) / (base_s - top_s + 4e-4)
    assert earth.leak.velocity_change(day(99), MIDDLE) == pytest.approx(slowed - 1)

    (now_s, now), (then_s, then) = (
        np.squeeze(each._reflections(day(99), 0)[0]) for each in (earth, replace(earth, leak=None))
    )
    assert now_s - then_s == pytest.approx(4e-4 * (vertical_s >= base_s))
    change = (now * now_s - then * then_s) * earth.velocity.at(vertical_s)
    step = (slowed - 1) / (slowed + 1)
    expected = step * (vertical_s == top_s) - step * (vertical_s == base_s)
    assert change == pytest.approx(expected, rel=1e-3, abs=1e-9)


@pytest.mark.parametrize("seasons", ["true", "false"])
def test_shots_are_late_by_the_true_delay(tmp_path, monkeypatch, seasons):
    drop_direct_waves(monkeypatch)
    earth = earth_with(tmp_path, f"seasons = {seasons}", *LEAK, **UPRIGHT)
    taper = np.pad(np.hanning(90), (45, 15))
    now, then = (
        np.fft.rfft(daily_shots(each, day(99), 0)[0, 0] * taper)
        for each in (earth, replace(earth, leak=None))
    )
    cross, hz = then * now.conj(), np.fft.rfftfreq(150, 1 / 250)
    delay_s = np.sum(abs(cross) * np.angle(cross)) / np.sum(abs(cross) * 2 * np.pi * hz)
    assert delay_s == pytest.approx(earth.overburden_shift_s(day(99), MIDDLE)[0], rel=0.03)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"above_s": (0.1, 0.2)}, "monitoring.above_s must start at 0.15 s or later"),
        ({"sources": [(20, 0, 120)]}, "the station at 120 m leaves none"),
    ],
)
def test_a_site_with_no_room_for_a_leak_says_so(tmp_path, changes, cause):
    with pytest.raises(InputError, match=cause):
        earth_with(tmp_path, *LEAK, **changes)


def test_a_delay_in_milliseconds_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"simulator\.leak_delay_s is 0\.3"):
        earth_with(tmp_path, "leak_delay_s = 0.3")
