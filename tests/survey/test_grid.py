import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.builders.sites import make_site
from survey.errors import InputError
from survey.grid import Grid, fit_grid, layout_azimuth
from survey.site_grid import site_grid

FAR = np.array([355_000.0, 5_835_000.0])


def lattice(azimuth_deg, rows=4, columns=15, spacing_m=10.0):
    return Grid(tuple(FAR), azimuth_deg, spacing_m, rows, columns).centres()


@given(st.floats(0, 179), st.integers(1, 5))
def test_a_grid_fitted_at_any_azimuth_puts_each_midpoint_at_a_centre(azimuth_deg, rows):
    midpoints = lattice(azimuth_deg, rows)
    grid = fit_grid(midpoints, 10, layout_azimuth(midpoints))
    assert (grid.rows, grid.columns) == (rows, 15)
    assert grid.centres()[grid.bins_of(midpoints)] == pytest.approx(midpoints, abs=0.02)


def test_rows_run_along_the_azimuth_and_step_to_its_left():
    assert Grid((0, 0), 0, 10, 2, 2).centres().tolist() == [[0, 0], [0, 10], [-10, 0], [-10, 10]]


def test_a_point_outside_has_no_bin():
    points = np.array([[-6, 0], [14.9, 0], [15, 0], [0, 6]])
    assert Grid((0, 0), 90, 10, 1, 2).bins_of(points).tolist() == [-1, 1, -1, -1]


def test_a_given_origin_fixes_the_centres():
    grid = fit_grid(lattice(90), 10, 90, origin=(3, 4))
    assert np.unique(grid.centres() % 10, axis=0).tolist() == [[3, 4]]


@pytest.mark.parametrize(
    ("changes", "cause"),
    [({"offset_m": (900, 1000)}, "offset_m"), ({"bin_m": 0.01}, "stray coordinate")],
)
def test_a_grid_that_cannot_be_made_is_explained(tmp_path, changes, cause):
    with pytest.raises(InputError, match=cause):
        site_grid(make_site(tmp_path, **changes))
