"""The page's maps and curves, which need nothing but the attributes."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from edge.api import DayAttributes, column_by_day
from groundtone.page.encoding import packed

MOST_BIN_DAYS = 400_000
# Each column that the page draws, with the resolution that it is sent at.
_DRAWN = {
    "time_shift_ms": 2e-4,
    "time_shift_error_ms": 2e-4,
    "overburden_shift_ms": 2e-4,
    "overburden_shift_error_ms": 2e-4,
    "amplitude_pct": 0.01,
    "amplitude_error_pct": 0.01,
    "nrms_pct": 0.01,
    "velocity_pct": 0.002,
    "impedance_pct": 0.005,
    "peak_frequency_hz": 0.1,
    "spectral_shift_hz": 0.002,
    "fold": 1.0,
    "significant": 1.0,
    "overburden_significant": 1.0,
    "filled": 1.0,
    "untrusted": 1.0,
}


def maps_payload(days: Sequence[DayAttributes]) -> dict[str, Any]:
    """Days on an older grid than the last day's are left out."""
    grid = days[-1].grid
    days = [day for day in days if day.grid == grid]
    columns = {name: packed(column_by_day(days, name), step) for name, step in _DRAWN.items()}
    return {
        "days": [str(day.day) for day in days],
        "grid": asdict(grid),
        "columns": columns,
        "calibrated": [any(day.columns.get("impedance_calibrated", ())) for day in days],
        "methods": [int(np.nanmax(day.columns.get("method", 1), initial=1)) for day in days],
    }


def day_stride(days: int, bins: int) -> int:
    """Long campaigns show every n-th day, so that the page stays a few megabytes."""
    return max(1, -(-days * bins // MOST_BIN_DAYS))
