"""The page's maps and curves, which need nothing but the attributes."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from edge.api import COLUMNS, DayAttributes, column_by_day
from groundtone.page.encoding import packed

MOST_BIN_DAYS = 400_000


def maps_payload(days: Sequence[DayAttributes]) -> dict[str, Any]:
    """Days on an older grid than the last day's are left out."""
    grid = days[-1].grid
    days = [day for day in days if day.grid == grid]
    steps = {name: c.page_resolution for name, c in COLUMNS.items() if c.page_resolution}
    columns = {name: packed(column_by_day(days, name), step) for name, step in steps.items()}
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
