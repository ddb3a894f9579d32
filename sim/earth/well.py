"""The sonic and density logs that a well would find in the simulated earth, before any steam."""

from pathlib import Path

import numpy as np

from sim.earth.model import Earth

_STEP_M = 0.25
_DENSITY = 2200.0


def write_log(earth: Earth, path: Path) -> None:
    """Write LAS 2.0. Velocity and density take equal shares of each step in impedance."""
    import lasio

    times_s, coefficients = earth.reflectors
    order = np.argsort(times_s)
    level = np.append(0, np.cumsum(np.arctanh(coefficients[order])))
    contrast = np.exp(level - level.mean())
    bases_s = np.append(times_s[order], times_s.max() + 0.02)
    speeds = contrast * earth.velocity.at(np.array([np.median(times_s)]))
    bases_m = np.cumsum(speeds * np.diff(bases_s, prepend=0) / 2)
    depth_m = np.arange(0, bases_m[-1], _STEP_M)
    bed = np.searchsorted(bases_m, depth_m)

    log = lasio.LASFile()
    log.well["WELL"].value = "Simulated"
    log.append_curve("DEPT", depth_m, unit="M")
    log.append_curve("DT", 1e6 / speeds[bed], unit="US/M")
    log.append_curve("RHOB", _DENSITY * contrast[bed], unit="K/M3")
    with path.open("w", encoding="ascii") as file:
        log.write(file, version=2.0, fmt="%.2f")
