import numpy as np
import pytest

from edge.science.attributes.trust import untrusted
from survey.grid import Grid


@pytest.mark.parametrize(
    ("misfit", "shift_ms", "error_ms", "expected"),
    [
        (0.05, 0.05, 0.04, True),
        (0.05, -0.4, 0.04, False),
        (0.05, 0.4, 0.13, True),
        (0.05, 0.0, 0.02, False),
        (0.01, 0.0, 0.04, False),
    ],
    ids=["a wet spell", "steam in winter", "steam in a flood", "a small error", "a good fit"],
)
def test_a_bin_is_untrusted_if_the_weather_left_an_error_that_matters(
    misfit, shift_ms, error_ms, expected
):
    values = (np.full(9, value) for value in (misfit, 0.002, shift_ms, error_ms))
    assert untrusted(*values, np.arange(9), Grid((0, 0), 90, 10, 3, 3)).tolist() == [expected] * 9
