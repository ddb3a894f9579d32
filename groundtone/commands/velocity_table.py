"""`groundtone velocities`: a new site's own velocity table."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from edge.api import Store, VelocityFunction, derive_velocities
from survey.errors import InputError
from survey.formats.tables import write_table
from survey.runtime.files import replacing
from survey.runtime.progress import Track
from survey.site import Site


def write_velocity_table(
    site: Site, out: Path, size_m: float, lateral: bool, track: Track
) -> Iterator[str]:
    if out.suffix.lower() != ".csv":
        raise InputError(out, "velocities can be written as .csv")
    if out.exists():
        raise InputError(out, "already exists, and may be a table in use; choose a new name")
    with Store(site) as store:
        functions = derive_velocities(store, size_m, lateral, track)
    header = (*(("x", "y") if lateral else ()), "time_s", "vrms", "semblance")
    with replacing(out) as scratch:
        write_table(scratch, header, (row for function in functions for row in _rows(function)))

    time_s, vrms, semblance = (
        np.concatenate([getattr(function, name) for function in functions]) for name in header[-3:]
    )
    where = f"at {len(functions)} places" if len(functions) > 1 else "for the whole site"
    yield (
        f"Wrote {out}: {vrms.min():.0f} to {vrms.max():.0f} m/s from {time_s.min():.2f} to "
        f"{time_s.max():.2f} s, {where}; median semblance {np.median(semblance):.2f}"
    )
    if site.velocity:
        apart = np.median(abs(vrms / site.velocity.at(time_s) - 1))
        yield f"It differs from the site's table by a median of {apart:.1%}"
    yield f"To use it, name it as earth.velocity, then run: groundtone reprocess {site.folder}"


def _rows(function: VelocityFunction) -> Iterator[list[float]]:
    place = [] if function.xy is None else function.xy.round(1).tolist()
    picks = function.time_s.round(3), function.vrms.round(1), function.semblance.round(2)
    return ([*place, *row] for row in np.column_stack(picks).tolist())
