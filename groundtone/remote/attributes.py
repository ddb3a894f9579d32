"""Opening the attributes of a site folder, or of a pulled one."""

import datetime as dt
import json
import os
import zipfile
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from edge.api import DayAttributes, Kind, Store, attributes_from, load_attributes
from groundtone.remote.folder import RECORD, daily_files, path_of
from survey.errors import InputError
from survey.site import SITE_FILE, load_site

if TYPE_CHECKING:
    import xarray as xr


def open_attributes(folder: str | os.PathLike[str]) -> "xr.Dataset":
    """The daily attributes in a site folder, or in one that was pulled from a site.

    Variables are (day, row, column), and NaN in dead bins. `x` and `y` are the bins' centres.
    """
    from groundtone.exports.dataset import attributes_dataset

    folder = Path(folder)
    if (folder / SITE_FILE).is_file():
        with Store(load_site(folder)) as store:
            name = store.site.settings.name
            days = list(map(load_attributes, store.products(Kind.ATTRIBUTES)))
    elif (folder / RECORD).is_file():
        name = json.loads(path_of(folder, "site", "").read_bytes())["name"]
        days = list(map(read_pulled_day, daily_files(folder, Kind.ATTRIBUTES).values()))
    else:
        raise InputError(folder, "neither a site folder nor one that was pulled from a site")
    if not days:
        raise InputError(
            folder, "no attributes yet: maps start when the baseline's days are all in"
        )
    return attributes_dataset(name, days)


def read_pulled_day(path: Path) -> DayAttributes:
    try:
        with path.open("rb") as file, np.load(file) as archive:
            return attributes_from(dt.date.fromisoformat(path.stem), dict(archive))
    except (ValueError, KeyError, EOFError, zipfile.BadZipFile):
        raise InputError(path, "this file is damaged; pull again") from None
