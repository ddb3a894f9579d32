"""Reading the files of traces that a command is given."""

import math
from pathlib import Path

from groundtone.commands import Notice
from survey.errors import InputError
from survey.formats.gather import Gather
from survey.formats.seismic_files import read_gather

ALL_DEAD = "in every pair, one of the traces is dead or not a number"
NO_COMMON_TIME = "with their recording delays, the traces have no time in common"


def read_with_doubts(path: Path, notice: Notice) -> Gather:
    gather = read_gather(path)
    for doubt in gather.doubts:
        notice(f"{path}: {doubt}")
    return gather


def read_pair(base_path: Path, monitor_path: Path, notice: Notice) -> tuple[Gather, Gather]:
    """Read a base and a monitor, which must have the same sample interval."""
    base, monitor = read_with_doubts(base_path, notice), read_with_doubts(monitor_path, notice)
    if not math.isclose(base.interval_s, monitor.interval_s, rel_tol=1e-6):
        ours, theirs = (f"{1e3 * gather.interval_s:g} ms" for gather in (monitor, base))
        raise InputError(monitor_path, f"sampled at {ours}, but {base_path} at {theirs}")
    return base, monitor
