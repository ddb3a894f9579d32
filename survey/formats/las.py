"""Sonic and density logs from a LAS file, in SI units."""

import io
import logging
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from survey.arrays import Floats
from survey.errors import InputError
from survey.formats.headings import FOOT_M
from survey.formats.text import read_text

_FEWEST_SAMPLES = 10
_LONGEST_GAP_M = 30.0
# Spikes and washouts are dropped. More than this share of them means that the unit is wrong.
_MOST_IMPLAUSIBLE = 0.2
_USUAL_NULLS = (-999.25, -999.0, -9999.0, -9999.25, -99999.0)
_UNIT_SPELLINGS = {
    "[µμ]|micro": "u",
    "sec(ond)?s?": "s",
    "feet|foot|ft": "f",
    "met(er|re)s?": "m",
    r"cc|c3|cm\^?[3³]": "cm3",
    r"m\^?[3³]": "m3",
    "^(gm|gr)": "g",
    "^k/": "kg/",
    r"[\s.]": "",
}


@dataclass(frozen=True, eq=False)
class WellLog:
    """Velocity in m/s and density in kg/m³, by increasing depth, with gaps bridged."""

    depth_m: Floats
    velocity: Floats
    density: Floats


@dataclass(frozen=True)
class _Curve:
    name: str
    unit: str
    values: list[str | float]
    nulls: tuple[object, ...]


@dataclass(frozen=True)
class _Quantity:
    """How to find a curve: its mnemonics, best first, and its units' factors to SI."""

    what: str
    names: tuple[str, ...]
    units: Mapping[str, float]
    plausible: tuple[float, float]


_DEPTH = _Quantity("depth", ("TVD",), {"m": 1, "f": FOOT_M}, (-100, 12_000))
_SLOWNESS = _Quantity(
    "sonic",
    ("DT", "DTC", "DTCO", "DTP", "DT4P", "DTLN", "AC", "SONIC"),
    {"us/m": 1e-6, "us/f": 1e-6 / FOOT_M, "uspf": 1e-6 / FOOT_M},
    (1 / 8000, 1 / 1000),
)
_VELOCITY = _Quantity(
    "velocity", ("VP", "VEL", "PVEL"), {"m/s": 1, "km/s": 1e3, "f/s": FOOT_M}, (1000, 8000)
)
_DENSITY = _Quantity(
    "density",
    ("RHOB", "RHOZ", "RHO", "DEN", "DENS", "ZDEN"),
    {"kg/m3": 1, "g/cm3": 1e3},
    (1000, 3500),
)


def read_log(path: Path) -> WellLog:
    """Read the depths that both curves cover. A TVD curve, if there is one, is the depth."""
    curves = _parse(path)
    depth_m = _in_si(path, _find(curves, _DEPTH) or curves[0], _DEPTH)
    if sonic := _find(curves, _SLOWNESS):
        slowness = _in_si(path, sonic, _SLOWNESS)
    else:
        slowness = 1 / _in_si(path, _require(path, curves, _VELOCITY, _SLOWNESS), _VELOCITY)
    density = _in_si(path, _require(path, curves, _DENSITY), _DENSITY)

    known = np.flatnonzero(np.isfinite(depth_m + slowness + density))
    depth_m, rows = np.unique(depth_m[known], return_index=True)
    if len(rows) < _FEWEST_SAMPLES:
        raise InputError(path, f"only {len(rows)} depths have both a sonic and a density value")
    if (steps_m := np.diff(depth_m)).max() > _LONGEST_GAP_M:
        top, base = depth_m[steps_m.argmax() :][:2]
        raise InputError(
            path,
            f"the sonic or the density is missing from {top:g} to {base:g} m; fill the gap, "
            "or keep only the part around the reservoir",
        )
    return WellLog(depth_m, 1 / slowness[known[rows]], density[known[rows]])


def _parse(path: Path) -> list[_Curve]:
    import lasio

    text = read_text(path)
    for letter, name in (("C", "Curve"), ("A", "ASCII")):
        if not re.search(rf"(?mi)^\s*~{letter}", text):
            raise InputError(path, f"not a LAS 1.2 or 2.0 file: it has no ~{name} section")
    if not re.search(r"(?mi)^\s*WRAP\s*\.\s*YES", text):
        _refuse_ragged(path, text)
    # What lasio would warn of is either harmless here, or refused below with its cause.
    logging.getLogger("lasio").setLevel(logging.CRITICAL)
    # Only repairs that cannot lose a value's digits are allowed.
    repairs = ["comma-decimal-mark", "run-on(-)"]
    lines = (line.strip() for line in text.splitlines())
    tidy = "\n".join(line.upper() if line[0] == "~" else line for line in lines if line)
    try:
        las = lasio.read(
            io.StringIO(tidy), ignore_header_errors=True, engine="normal", read_policy=repairs
        )
    except Exception as error:  # lasio lets out whatever its parsers raise
        cause = str(error).strip().rpartition("\n")[2]
        raise InputError(path, f"not a readable LAS file: {cause}") from None
    if not len(las.curves) or not len(las.curves[0].data):
        raise InputError(path, "the ~ASCII section holds no data")
    if not all(curve.original_mnemonic for curve in las.curves):
        raise InputError(path, "the data has more columns than the ~Curve section names")
    if not las.curves[0].unit and "STRT" in las.well:
        las.curves[0].unit = las.well["STRT"].unit
    nulls = (*_USUAL_NULLS, *([las.well["NULL"].value] if "NULL" in las.well else []))
    return [
        _Curve(curve.original_mnemonic.upper(), curve.unit, curve.data.tolist(), nulls)
        for curve in las.curves
    ]


def _refuse_ragged(path: Path, text: str) -> None:
    """Refuse rows of unequal length, after which lasio would give values to the wrong curves."""
    in_data, expected = False, 0
    for number, line in enumerate(map(str.strip, text.split("\n")), 1):
        if line.startswith("~"):
            in_data = line[1:2].upper() == "A"
        elif in_data and line and not line.startswith("#"):
            # A wide negative number may run into the one before it.
            count = len(re.findall(r'"[^"]*"|\S+', re.sub(r"(?<=\d)-", " -", line)))
            if count != (expected := expected or count):
                raise InputError(
                    path, f"{count} values, where the first row has {expected}", number
                )


def _find(curves: list[_Curve], quantity: _Quantity) -> _Curve | None:
    return next((curve for name in quantity.names for curve in curves if curve.name == name), None)


def _require(path: Path, curves: list[_Curve], *quantities: _Quantity) -> _Curve:
    if (curve := _find(curves, quantities[0])) is None:
        wanted = ", ".join(name for quantity in quantities[::-1] for name in quantity.names)
        held = ", ".join(curve.name for curve in curves[:30])
        raise InputError(path, f"no {quantities[-1].what} curve ({wanted}) among {held}")
    return curve


def _in_si(path: Path, curve: _Curve, quantity: _Quantity) -> Floats:
    """The curve in SI, with NaN where the value is null or implausible."""
    name, unit = curve.name, curve.unit.lower()
    for spelling, plain in _UNIT_SPELLINGS.items():
        unit = re.sub(spelling, plain, unit)
    if unit not in quantity.units:
        given = f"is in {curve.unit!r}" if curve.unit else "has no unit"
        known = " or ".join(quantity.units).upper()
        raise InputError(path, f"curve {name} {given}; expected {known}")
    raw = np.array([_number(path, name, value) for value in curve.values])
    given_rows = np.isfinite(raw) & ~np.any([raw == null for null in curve.nulls], axis=0)
    values, (low, high) = raw * quantity.units[unit], quantity.plausible
    sound = given_rows & (values >= low) & (values <= high)
    if sound.sum() < (1 - _MOST_IMPLAUSIBLE) * given_rows.sum():
        typical = np.median(raw[given_rows & ~sound])
        raise InputError(
            path, f"curve {name} has values such as {typical:g} {curve.unit}; is its unit right?"
        )
    return np.where(sound, values, np.nan)


def _number(path: Path, name: str, value: str | float) -> float:
    try:
        return float(value)
    except ValueError:
        raise InputError(path, f"curve {name} holds {value!r}, which is not a number") from None
