import numpy as np
import pytest

from survey.errors import InputError
from survey.velocity import read_velocity

TIMES = np.array([0.0, 0.5, 1.0])
EAST, NORTH = 355_000, 5_835_000


@pytest.fixture
def read(tmp_path):
    def read(text):
        (tmp_path / "v.csv").write_text(text)
        return read_velocity(tmp_path / "v.csv", None)

    return read


def control_table(points):
    rows = (f"{EAST + x},{NORTH + y},{t},{v + 400 * t}" for x, y, v in points for t in (0, 1))
    return "\n".join(["x,y,time_s,vrms", *rows])


def at(velocity, xy):
    return velocity.at_points(TIMES, np.array(xy, float) + np.array([EAST, NORTH]))


def test_one_function_serves_the_whole_site(read):
    velocity = read("time_s,vrms\n0,1700\n1,2100\n")
    assert not velocity.varies
    assert velocity.near_surface == 1700
    assert at(velocity, [(0, 0), (900, 40)]).tolist() == [[1700, 1900, 2100]] * 2


def test_the_mean_function_joins_points_picked_at_different_times(read):
    velocity = read("x,y,time_s,vrms\n0,0,0,1600\n500,0,0.5,2000\n0,0,1,2000\n500,0,1,2400\n")
    assert velocity.varies
    assert velocity.time_s.tolist() == [0, 0.5, 1]
    assert velocity.at(TIMES).tolist() == velocity.vrms.tolist() == [1800, 1900, 2200]


@pytest.mark.parametrize(
    "points",
    [
        [(0, 0, 1700), (1000, 0, 1900)],
        [(0, 0, 1700), (300, 300, 1760), (1000, 1000, 1900)],
        [(0, 0, 1700), (1000, 0, 1900), (0, 1000, 1800), (990, 10, 1895)],
    ],
)
def test_control_points_are_honoured_and_the_far_field_stays_near_them(read, points):
    velocity = read(control_table(points))
    expected = [[v, v + 200, v + 400] for *_, v in points]
    np.testing.assert_allclose(at(velocity, [p[:2] for p in points]), expected, rtol=1e-9)
    far = at(velocity, np.random.default_rng(0).uniform(-1e5, 1e5, (200, 2)))[:, 0]
    assert 1650 < far.min() < far.max() < 1950


def test_a_gradient_along_a_line_is_followed_without_kinks(read):
    velocity = read(control_table([(x, 0, 1700 + 0.2 * x) for x in (0, 500, 1000)]))
    x = np.arange(-200.0, 1201)
    speed = at(velocity, np.column_stack([x, 0 * x]))[:, 0]
    np.testing.assert_allclose(speed[200:1201], 1700 + 0.2 * x[200:1201], rtol=0.004)
    assert abs(np.diff(speed, 2)).max() < 0.002


def test_milliseconds_and_feet_are_converted_when_the_heading_says_so(read):
    velocity = read("TWT (ms);Vrms [ft/s]\n0;5000\n625;7500\n")
    assert (velocity.time_s.tolist(), velocity.vrms.tolist()) == ([0, 0.625], [1524, 2286])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time_s,vrms\n0,1700\n625,2000", "line 3: time_s is 625.*milliseconds"),
        ("time_s,vrms\n0,1.7", "line 2: vrms is 1.7; expected metres a second"),
        ("time_s,vrms\n0.5,1700\n0.5,1800", "line 3: time_s must increase"),
        ("x,time_s,vrms\n10,0,1700", "line 2: y is empty"),
        ("x,y,time_s,vrms\n6.88,52.66,0,1700\n6.89,52.67,0,1800", "look like degrees"),
    ],
)
def test_refusals(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


@pytest.mark.parametrize(
    ("row", "count", "message"),
    [
        ("0,0,0,1700", 100_001, "100,000 rows"),
        ("{},0,0,1700", 1001, "1,000 control points"),
        ("0,0,{}e-3,1700", 10_001, "10,000 different times"),
    ],
)
def test_limits(read, row, count, message):
    with pytest.raises(InputError, match=message):
        read("\n".join(["x,y,time_s,vrms", *map(row.format, range(count))]))
