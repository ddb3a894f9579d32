"""Well pressures and injection rates, from the operator's own table."""

import datetime as dt
import re
from collections import defaultdict
from pathlib import Path
from statistics import fmean
from typing import Any

from survey.errors import InputError
from survey.formats.tables import read_table

_DAY_HEADING = re.compile(r"(day|date|time)(stamp|time|\b.*|_.*)?")
_DRAWN_HEADING = re.compile(r"pressure|rate|inject|bhp|thp|whp")


def read_wells(path: Path) -> list[dict[str, Any]]:
    """A series for each well and column, as daily means. An empty cell is no reading."""
    rows = read_table(path, ("well",))
    headings = list(dict.fromkeys(heading for row in rows for heading in row.cells))
    when = next(filter(_DAY_HEADING.fullmatch, headings), None)
    drawn = list(filter(_DRAWN_HEADING.search, headings))
    if when is None or not drawn:
        raise InputError(
            path, "expected the columns well and day, and one with pressure or rate in its heading"
        )
    readings: dict[tuple[str, str], dict[dt.date, list[float]]] = defaultdict(dict)
    for row in rows:
        for column in filter(row.optional, drawn):
            days = readings[row.text("well"), column]
            days.setdefault(row.date(when), []).append(row.number(column))
    return [
        {"well": well, "name": column, "points": [(str(d), fmean(days[d])) for d in sorted(days)]}
        for (well, column), days in readings.items()
    ]
