import csv

import numpy as np
import pytest
import segyio
import xarray as xr

from benchmarks.builders.campaigns import day, published, run_campaign
from benchmarks.builders.sites import TINY
from edge.store.images import load_cube
from edge.store.store import Store

CONTRACT = "day,x,y,fold,time_shift_ms,amplitude_pct,nrms_pct,predictability_pct,"


@pytest.fixture(scope="module")
def mapped(tmp_path_factory):
    return run_campaign(tmp_path_factory.mktemp("exports"), 4, preset=TINY).site


def test_csv_and_netcdf_hold_the_same_values(mapped, cli, tmp_path):
    for name in ("a.csv", "a.nc"):
        assert cli("export", mapped.folder, "attributes", tmp_path / name).status == 0
    text = (tmp_path / "a.csv").read_text()
    rows = list(csv.DictReader(text.splitlines()))
    assert text.startswith(CONTRACT)
    assert len(rows) == 4 * len(published(mapped)[0].bins)
    with xr.open_dataset(tmp_path / "a.nc", engine="h5netcdf") as dataset:
        shift = dataset["time_shift_ms"]
        assert (shift.attrs["units"], dataset.attrs["Conventions"][:2]) == ("ms", "CF")
        live = dataset["fold"].values > 0
        expected = [float(row["time_shift_ms"]) for row in rows]
        assert shift.values[live] == pytest.approx(expected, abs=1e-6)


def test_a_cube_opens_as_an_inline_crossline_volume(mapped, cli, tmp_path):
    assert cli("export", mapped.folder, "cube", tmp_path / "c.sgy", "--day", day(2)).status == 0
    with Store(mapped) as store:
        cube = load_cube(store.products("image", day(2))[0])
    with segyio.open(tmp_path / "c.sgy") as file:
        assert (len(file.ilines), len(file.xlines)) == (cube.grid.rows, cube.grid.columns)
        assert np.array_equal(segyio.tools.cube(file).reshape(cube.grid.size, -1), cube.samples)
        last = file.header[-1]
    scale = -last[segyio.su.scalco]
    position = last[segyio.su.cdpx] / scale, last[segyio.su.cdpy] / scale
    assert position == pytest.approx(cube.grid.centres()[-1], abs=0.01)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["maps", "a.csv"], "try attributes"),
        (["attributes", "a.xlsx"], ".csv or .nc"),
        (["cube", "a.sgy", "--day", day(9)], str(day(9))),
    ],
)
def test_a_refused_export_leaves_no_file(mapped, cli, tmp_path, arguments, cause):
    what, name, *flags = arguments
    outcome = cli("export", mapped.folder, what, tmp_path / name, *flags)
    assert (outcome.status, list(tmp_path.iterdir())) == (1, [])
    assert cause in outcome.err
