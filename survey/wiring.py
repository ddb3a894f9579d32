"""Which generator channel and amplifier drive each source."""

from dataclasses import dataclass
from pathlib import Path

from survey.formats.tables import Row, read_table
from survey.settings.fields import split_address
from survey.settings.instruments import Bungalow
from survey.stations import Stations, refuse_repeats

COLUMNS = ("source", "generator", "channel", "bungalow", "amplifier_unit")


@dataclass(frozen=True)
class Wire:
    source: str
    generator: str
    channel: int
    bungalow: str
    amplifier_unit: int


def read_wiring(path: Path, sources: Stations, bungalows: tuple[Bungalow, ...]) -> tuple[Wire, ...]:
    rows = read_table(path, COLUMNS)
    refuse_repeats(rows, "source")
    refuse_repeats(rows, "generator", "channel")
    refuse_repeats(rows, "bungalow", "amplifier_unit")
    pilots = dict(zip(sources.ids, sources.streams, strict=True))
    sensor_units = {bungalow.name: bungalow.sensor_unit for bungalow in bungalows}
    return tuple(_wire(row, pilots, sensor_units) for row in rows)


def _wire(row: Row, pilots: dict[str, str | None], sensor_units: dict[str, int]) -> Wire:
    wire = Wire(
        source=row.text("source"),
        generator=row.text("generator"),
        channel=row.whole_number("channel", 1, 2),
        bungalow=row.text("bungalow"),
        amplifier_unit=row.whole_number("amplifier_unit", 1, 247),
    )
    try:
        split_address(wire.generator)
    except ValueError as error:
        raise row.error(f"generator {error}") from None
    if wire.source not in pilots:
        raise row.error(f"source {wire.source} is not in the sources table")
    if pilots[wire.source] is None:
        raise row.error(f"source {wire.source} has no pilot, so its tones could not be used")
    if wire.bungalow not in sensor_units:
        raise row.error(f"bungalow {wire.bungalow} is not among instruments.bungalows")
    if wire.amplifier_unit == sensor_units[wire.bungalow]:
        raise row.error(f"unit {wire.amplifier_unit} is the address of the bungalow's sensor")
    return wire
