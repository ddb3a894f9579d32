import math

from hypothesis import given
from hypothesis import strategies as st

from survey.limits import drive_v
from survey.settings.instruments import Drive


@given(st.floats(5, 300), st.floats(1, 2500), st.floats(0.01, 2), st.floats(1e-8, 1e-5))
def test_no_command_passes_a_limit(frequency_hz, level_v, max_a, capacitance_f):
    volts = drive_v(Drive(level_v=level_v, max_a=max_a, capacitance_f=capacitance_f), frequency_hz)
    assert 0 < volts <= level_v
    assert volts < 2500
    assert 2 * math.pi * frequency_hz * capacitance_f * volts < max_a


def test_the_level_is_kept_where_the_limits_allow():
    assert drive_v(Drive(), 185) == 2000
