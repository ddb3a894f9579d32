"""What the steam did, in a few numbers from the newest maps."""

import datetime as dt

import numpy as np

from edge.api import Kind, Store, load_attributes
from groundtone.remote.answers import Change


def change_on(store: Store, day: dt.date) -> Change | None:
    """None if no trusted shift is significant. Raises `InputError` if the maps are unreadable."""
    if (product := store.find(Kind.ATTRIBUTES, day)) is None:
        return None
    maps = load_attributes(product)
    shifts_ms = maps.columns["time_shift_ms"]
    believed = (maps.columns["significant"] == 1) & (maps.columns.get("untrusted", 0) == 0)
    changed = np.flatnonzero(believed & np.isfinite(shifts_ms))
    if not len(changed):
        return None
    largest = changed[abs(shifts_ms[changed]).argmax()]
    x, y = maps.grid.centres()[maps.bins[largest]].tolist()
    return Change(
        changed_bins=len(changed),
        bins=len(maps.bins),
        time_shift_ms=round(float(shifts_ms[largest]), 4),
        x=round(x, 2),
        y=round(y, 2),
    )
