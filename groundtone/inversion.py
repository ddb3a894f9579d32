"""`groundtone invert`: where in the reservoir the impedance changed, as a map or a cube."""

import datetime as dt
import math
from dataclasses import replace
from pathlib import Path

import numpy as np

from edge.reservoir.published import PublishedDay
from edge.reservoir.quantities import time_lapse
from edge.reservoir.thin_beds import Inversion, Shape, invert
from edge.store.store import Store
from groundtone.exports.cube import write_cube
from groundtone.exports.impedance import calibration, requested_day
from groundtone.exports.request import Request
from survey.arrays import Floats, Integers
from survey.errors import InputError
from survey.files import replacing
from survey.formats.tables import write_table
from survey.progress import Track
from survey.site import Site

COLUMNS = ("day", "x", "y", "top_s", "base_s", "change_pct", "change_error_pct", "calibrated")
_CELLS_A_PERIOD, _MOST_CELLS = 5, 24
# The change may reach this share of the reservoir's thickness above and below it.
_MARGIN = 1 / 3


def write_inversion(site: Site, out: Path, shape: Shape, day: dt.date | None, track: Track) -> str:
    if out.suffix.lower() not in (".csv", ".sgy", ".segy"):
        raise InputError(out, "an inversion can be written as .csv or .sgy or .segy")
    with Store(site) as store:
        today = requested_day(Request(store, day, track))
    reference, edges = today.reference, _cell_edges(today)
    difference = time_lapse(reference, today.cube.samples, today.bins).difference
    measured = np.isfinite(difference).all(axis=1)
    found = invert(
        difference[measured], reference.bed.window, edges, reference.wavelet, reference.band, shape
    )
    with replacing(out) as scratch:
        if out.suffix.lower() == ".csv":
            _write_map(scratch, today, today.bins[measured], found)
        else:
            samples = np.full_like(today.cube.samples, np.nan)
            samples[today.bins[measured]] = 100 * found.change @ _shares(edges, samples.shape[1])
            about = ["Samples are the change of impedance, in percent.", calibration(reference)]
            cube = replace(today.cube, samples=samples)
            write_cube(scratch, site, today.day, cube, f"{shape} inversion", about)
    return f"{measured.sum():,} bins of {today.day}, inverted as {shape}. {calibration(reference)}"


def _cell_edges(today: PublishedDay) -> Floats:
    """In samples. The reservoir's top and base are among them."""
    top_s, base_s = today.reference.horizons_s
    wanted = (base_s - top_s) * today.reference.band_hz[1] * _CELLS_A_PERIOD
    cells = min(max(round(wanted), 3), _MOST_CELLS)
    beyond = math.ceil(_MARGIN * cells)
    shares = np.arange(-beyond, cells + beyond + 1) / cells
    return np.asarray((top_s + shares * (base_s - top_s)) * today.cube.rate_hz)


def _shares(edges: Floats, length: int) -> Floats:
    """(cell, sample): how much of each sample each cell fills."""
    filled = np.clip(edges[:, None] - np.arange(length) + 0.5, 0, 1)
    return np.diff(filled, axis=0)


def _write_map(path: Path, today: PublishedDay, bins: Integers, found: Inversion) -> None:
    times_s = np.column_stack([found.top, found.base]) / today.cube.rate_hz
    change_pct = 100 * np.column_stack([found.peak, found.error])
    centres, tied = today.cube.grid.centres()[bins], int(today.reference.tie is not None)
    table = np.hstack([centres.round(3), times_s.round(5), change_pct.round(3)]) + 0.0
    write_table(path, COLUMNS, ([str(today.day), *row, tied] for row in table.tolist()))
