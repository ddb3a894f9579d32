"""The daily attributes as an xarray Dataset that follows the CF conventions."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from edge.api import COLUMNS, DayAttributes, software_version
from survey.errors import GroundtoneError


def attributes_dataset(name: str, days: Sequence[DayAttributes]) -> xr.Dataset:
    """A variable (day, row, column) for each column, NaN in dead bins. `x`, `y` are bin centres."""
    grid = days[-1].grid
    if stale := [day.day for day in days if day.grid != grid]:
        raise GroundtoneError(f"the grid has changed since {stale[-1]}; run `groundtone reprocess`")
    shape, variables = (len(days), grid.rows, grid.columns), {}
    for column, declared in COLUMNS.items():
        values = np.full((len(days), grid.size), np.nan, np.float32)
        for row, day in zip(values, days, strict=True):
            row[day.bins] = day.columns.get(column, np.nan)
        described = {"units": declared.units, "long_name": declared.meaning}
        variables[column] = (("day", "row", "column"), values.reshape(shape), described)

    dates = np.array([day.day for day in days], "datetime64[ns]")
    coordinates = {"day": xr.Variable("day", dates, {"standard_name": "time"})}
    for axis, centres in zip("xy", grid.centres().T, strict=True):
        described = {"units": "m", "standard_name": f"projection_{axis}_coordinate"}
        coordinates[axis] = xr.Variable(("row", "column"), centres.reshape(shape[1:]), described)
    about = {
        "Conventions": "CF-1.11",
        "title": f"Daily 4D attributes of {name}",
        "source": f"Groundtone {software_version()}",
        "bin_m": grid.bin_m,
        "azimuth_deg": grid.azimuth_deg,
    }
    return xr.Dataset(variables, coordinates, about)
