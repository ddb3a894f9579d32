"""Columns that look back over the calendar: a seven-day median, and a sliding baseline."""

import datetime as dt
from collections.abc import Sequence

import numpy as np

from edge.science.attributes.maps import DayAttributes, column_by_day, median_of_known
from survey.arrays import Floats

MEDIAN_DAYS, SLIDING_DAYS = 7, 12


def calendar_columns(today: DayAttributes, earlier: Sequence[DayAttributes]) -> dict[str, Floats]:
    """Today's median and sliding columns. The latter need a like day twelve days back."""
    by_age = {
        (today.day - other.day).days: other for other in (*earlier, today) if other.is_like(today)
    }

    def column(name: str, age: int) -> Floats:
        if age not in by_age:
            return np.full(len(today.bins), np.nan)
        return np.asarray(column_by_day([by_age[age]], name)[0, today.bins])

    def median(name: str) -> Floats:
        return median_of_known(np.array([column(name, age) for age in range(MEDIAN_DAYS)]))

    now, before = (1 + column("amplitude_pct", age) / 100 for age in (0, SLIDING_DAYS))
    return {
        "time_shift_median_ms": median("time_shift_ms"),
        "amplitude_median_pct": median("amplitude_pct"),
        "time_shift_sliding_ms": column("time_shift_ms", 0) - column("time_shift_ms", SLIDING_DAYS),
        "amplitude_sliding_pct": 100 * (now / np.where(before == 0, np.nan, before) - 1),
    }


def days_looked_at(today: dt.date) -> list[dt.date]:
    """The earlier days that `calendar_columns` needs."""
    return [today - dt.timedelta(age) for age in (*range(1, MEDIAN_DAYS), SLIDING_DAYS)]
