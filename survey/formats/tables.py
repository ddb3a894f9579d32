"""CSV tables, read as rows that know where they came from."""

import csv
import io
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from survey.errors import InputError
from survey.formats.text import read_text


@dataclass(frozen=True)
class Row:
    path: Path
    line: int
    cells: dict[str, str]

    def error(self, cause: str) -> InputError:
        return InputError(self.path, cause, self.line)

    def optional(self, column: str) -> str | None:
        return self.cells.get(column) or None

    def text(self, column: str) -> str:
        if (value := self.optional(column)) is None:
            raise self.error(f"{column} is empty")
        return value

    def number(self, column: str) -> float:
        try:
            value = float(self.text(column))
        except ValueError:
            value = math.nan
        if not math.isfinite(value):
            raise self.error(f"{column} is {self.text(column)!r}, which is not a number")
        return value

    def whole_number(self, column: str, low: int, high: int) -> int:
        value = self.number(column)
        if not value.is_integer() or not low <= value <= high:
            raise self.error(f"{column} is {value:g}; it must be a whole number, {low} to {high}")
        return int(value)


def read_table(path: Path, required: Sequence[str]) -> list[Row]:
    reader = csv.reader(io.StringIO(read_text(path)))
    header = [name.strip().lower() for name in next(reader, [])]
    if missing := [name for name in required if name not in header]:
        raise InputError(path, f"no column {', '.join(missing)}; expected {','.join(required)}", 1)
    rows = []
    for cells in reader:
        if any(cell.strip() for cell in cells[len(header) :]):
            raise InputError(path, "more values than the header has columns", reader.line_num)
        if any(cell.strip() for cell in cells):
            named = dict(zip(header, map(str.strip, cells), strict=False))
            rows.append(Row(path, reader.line_num, named))
    if not rows:
        raise InputError(path, "the table has no rows")
    return rows


def write_table(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """NaN becomes an empty cell, and text that a spreadsheet would run stays text."""
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(header)
        writer.writerows([_cell(value) for value in row] for row in rows)


def _cell(value: object) -> object:
    if isinstance(value, float):
        return "" if math.isnan(value) else f"{value:.12g}"
    if isinstance(value, str) and value.startswith(("=", "+", "-", "@", "\t", "\r")):
        return "'" + value
    return value
