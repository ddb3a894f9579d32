"""The page's maps and curves, which need nothing but the attributes."""

from collections.abc import Callable, Sequence
from dataclasses import asdict
from typing import Any, TypeVar

import numpy as np

from edge.api import COLUMNS, DayAttributes, column_by_day
from groundtone.page.encoding import packed

MOST_BIN_DAYS = 400_000
Item = TypeVar("Item")


def maps_payload(days: Sequence[DayAttributes]) -> dict[str, Any]:
    """The drawn columns by day and bin. Days on an older grid than the last day's are left out."""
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


def shown_days(files: Sequence[Item], load: Callable[[Item], DayAttributes]) -> list[DayAttributes]:
    """Load every n-th day up to the last, so that a long campaign's page stays a few megabytes."""
    stride = max(1, -(-len(files) * load(files[-1]).grid.size // MOST_BIN_DAYS))
    return [load(file) for file in files[::-stride][::-1]]
