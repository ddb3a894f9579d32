"""Reading SEG-Y through segyio, which neither applies scalars nor detects the byte order."""

import datetime as dt
from pathlib import Path

import numpy as np
import segyio
from segyio import BinField, TraceField

from survey.arrays import Floats
from survey.errors import InputError
from survey.formats.gather import Gather

_DEAD = 2
_FORMAT_BYTES = slice(3224, 3226)


def read_segy(path: Path) -> Gather:
    try:
        with segyio.open(path, ignore_geometry=True, endian=_byte_order(path)) as file:
            samples = file.trace.raw[:].astype(np.float32).reshape(file.tracecount, -1)
            samples[_column(file, TraceField.TraceIdentificationCode) == _DEAD] = np.nan
            return Gather(
                samples=samples,
                interval_s=_interval_s(path, file),
                source=_positions(file, TraceField.SourceX, TraceField.SourceDepth, 1),
                receiver=_positions(file, TraceField.GroupX, TraceField.ReceiverGroupElevation, -1),
                day=_day(path, file),
            )
    except (RuntimeError, IndexError, ValueError) as error:
        raise InputError(path, f"truncated or damaged SEG-Y ({error})") from None
    except OSError as error:
        raise InputError(path, error.strerror or f"not readable as SEG-Y ({error})") from None


def _byte_order(path: Path) -> str:
    with path.open("rb") as file:
        code = file.read(_FORMAT_BYTES.stop)[_FORMAT_BYTES]
    for order in ("big", "little"):
        if len(code) == 2 and int.from_bytes(code, order) in (1, 2, 3, 5, 6, 8):
            return order
    raise InputError(path, "not SEG-Y: there is no known sample format code at byte 3225")


def _column(file: segyio.SegyFile, field: int) -> Floats:
    return np.asarray(file.attributes(field)[:], float)


def _scaled(file: segyio.SegyFile, field: int, scalar_field: int) -> Floats:
    scalar = _column(file, scalar_field)
    return np.asarray(_column(file, field) * np.maximum(scalar, 1) / np.maximum(-scalar, 1))


def _positions(file: segyio.SegyFile, x_field: int, z_field: int, downwards: int) -> Floats:
    x, y = (_scaled(file, field, TraceField.SourceGroupScalar) for field in (x_field, x_field + 4))
    return np.column_stack([x, y, downwards * _scaled(file, z_field, TraceField.ElevationScalar)])


def _interval_s(path: Path, file: segyio.SegyFile) -> float:
    microseconds = file.bin[BinField.Interval] or file.header[0][TraceField.TRACE_SAMPLE_INTERVAL]
    if microseconds <= 0:
        raise InputError(path, "neither header gives a sample interval")
    return float(microseconds) / 1e6


def _day(path: Path, file: segyio.SegyFile) -> dt.date | None:
    years, days = _column(file, TraceField.YearDataRecorded), _column(file, TraceField.DayOfYear)
    dated = (years >= 1900) & (years < 2200) & (days >= 1) & (days <= 366)
    dates = set(zip(years[dated], days[dated], strict=True))
    if len(dates) > 1:
        raise InputError(path, f"its traces come from {len(dates)} different days")
    return next((dt.date(int(year), 1, 1) + dt.timedelta(day - 1) for year, day in dates), None)
