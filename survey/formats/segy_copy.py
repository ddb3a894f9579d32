"""A copy of a SEG-Y file with new samples. It keeps the headers, whatever was put in them."""

import struct
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from survey.arrays import Floats
from survey.formats.gather import Gather
from survey.formats.segy_file import open_segy
from survey.formats.segy_layout import locate_traces
from survey.formats.segy_samples import FORMATS, decode_samples

_IEEE = 5
_FORMAT, _WEIGHT = 3225, 169


def copy_segy(original: Path, gather: Gather, path: Path) -> None:
    """Write a gather whose headers came from `original`, as IEEE floats in the same byte order.

    Dead and auxiliary traces keep their values, and so does whatever lies past the gather's end.
    """
    file = open_segy(original)
    offsets, counts = locate_traces(file)
    (kind, size), order = FORMATS[file.format], file.order
    seismic, new_traces = set(gather.numbers.tolist()), _traces(gather)
    with original.open("rb") as old, path.open("wb") as out:
        head = bytearray(old.read(offsets[0]))
        struct.pack_into(order + "H", head, _FORMAT - 1, _IEEE)
        out.write(head)
        for number, count in enumerate(counts.tolist(), 1):
            header = bytearray(old.read(file.header_bytes))
            raw = np.frombuffer(old.read(count * size), np.uint8)
            samples = decode_samples(raw[None], file.format, order)[0]
            if kind != "f":
                (weight,) = struct.unpack_from(order + "h", header, _WEIGHT - 1)
                samples *= 0.5 ** min(max(weight, 0), 64)
                struct.pack_into("h", header, _WEIGHT - 1, 0)
            if number in seismic and np.isfinite(new := next(new_traces)).all():
                samples[: gather.length] = new
            with np.errstate(over="ignore", invalid="ignore"):
                out.write(header + samples.astype(order + "f4").tobytes())
        out.write(old.read())


def _traces(gather: Gather) -> Iterator[Floats]:
    for rows in gather.in_batches(np.arange(len(gather.numbers))):
        yield from gather.read(rows)
