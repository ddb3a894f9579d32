"""What each column of the attributes means, in the order in which they are exported."""

from typing import NamedTuple


class Column(NamedTuple):
    units: str
    meaning: str


COLUMNS = {
    "fold": Column("1", "traces whose midpoints fall in the bin"),
    "time_shift_ms": Column("ms", "shift below the reservoir less shift above; later is positive"),
    "amplitude_pct": Column("percent", "gain in the reservoir against the baseline, less one"),
    "nrms_pct": Column("percent", "normalised RMS difference above the reservoir"),
    "predictability_pct": Column("percent", "predictability above the reservoir"),
    "time_shift_error_ms": Column("ms", "standard error of the time shift"),
}
