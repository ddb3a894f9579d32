"""Writing a day's shots as SEG-Y, with the stations' positions in the headers."""

import datetime as dt
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from segyio import TraceField

from survey.arrays import Floats
from survey.formats.segy_writer import Headers, position_headers, write_segy
from survey.stations import Stations


def write_shots(
    path: Path,
    traces: Floats,
    rate_hz: int,
    sources: Stations,
    receivers: Stations,
    day: dt.date,
    description: Sequence[str],
) -> None:
    """Write (source, receiver, time) traces in table order."""
    source, receiver = np.divmod(np.arange(len(sources) * len(receivers)), len(receivers))
    here, there = (np.column_stack([table.xy, table.depth]) for table in (sources, receivers))
    headers: Headers = {
        TraceField.FieldRecord: source + 1,
        TraceField.TraceNumber: receiver + 1,
        **position_headers(here[source], there[receiver]),
    }
    flat = traces.reshape(len(source), -1)
    write_segy(path, flat, rate_hz, headers, day, description, ensemble=len(receivers))
