"""How noisy a site's maps are, and how many days of them it takes to see a change."""

import math
from collections.abc import Sequence

import numpy as np

from edge.science.attributes.maps import DayAttributes, column_by_day
from edge.science.attributes.reservoir import SIGNIFICANT

FEWEST_DAYS = 5


def daily_noise(days: Sequence[DayAttributes], column: str) -> float:
    """The standard deviation of one day's value in the median bin. NaN with too few days.

    Each day is set against the mean of its two neighbours, which cancels a steady change.
    """
    days = [day for day in days if day.is_like(days[-1]) and column in day.columns]
    if len(days) < FEWEST_DAYS:
        return math.nan
    values = column_by_day(days, column)
    bends = np.diff(values[:, np.isfinite(values).all(axis=0)], 2, axis=0)
    return float(np.median(np.sqrt(np.mean(bends**2, axis=0) / 6))) if bends.size else math.nan


def days_to_see(change: float, noise: float, baseline_days: int) -> int | None:
    """How many days' mean puts a change three standard errors from the baseline's mean.

    None if no number will, because the baseline's own noise hides it.
    """
    room = change**2 - least_change(noise, baseline_days) ** 2
    return max(math.ceil((SIGNIFICANT * noise) ** 2 / room), 1) if room > 0 else None


def least_change(noise: float, baseline_days: int) -> float:
    """The smallest change that any number of days could show, given the baseline's noise."""
    return SIGNIFICANT * noise / math.sqrt(baseline_days)
