"""Seismic files as other programs write them, made without any of our code."""

import io
import struct

import numpy as np
import obspy
import segyio


def write_with_segyio(path, traces, headers=(), binary=(), interval_us=2000, **spec_fields):
    """Header fields go by their byte, with one value or one a trace. Blank ones stay blank."""
    traces, spec = np.asarray(traces), segyio.spec()
    spec.format, spec.tracecount = 5, len(traces)
    spec.samples = np.arange(traces.shape[1]) * interval_us / 1e3
    vars(spec).update(spec_fields)
    columns = {byte: np.broadcast_to(value, len(traces)) for byte, value in dict(headers).items()}
    with segyio.create(path, spec) as file:
        file.bin.update(dict(binary))
        for index, trace in enumerate(traces):
            file.header[index] = {byte: int(column[index]) for byte, column in columns.items()}
            file.trace[index] = trace.astype(file.dtype)
    return path


def geometry_headers(sources, receivers):
    """From an (x, y, depth) for each trace."""
    (sx, sy, sz), (gx, gy, gz) = (np.rint(100 * np.array(xyz)).T for xyz in (sources, receivers))
    return {69: -100, 71: -100, 73: sx, 77: sy, 49: sz, 81: gx, 85: gy, 41: -gz}


def patch(path, byte, code, value):
    with path.open("r+b") as file:
        file.seek(byte - 1)
        file.write(struct.pack(code, value))


def write_seg2(path, traces, keywords, common=(), order="<", code=4):
    """`keywords` is a dict for each trace."""

    def strings(entries):
        texts = [f"{key} {value}\0".encode() for key, value in dict(entries).items()]
        packed = b"".join(struct.pack(order + "H", len(text) + 2) + text for text in texts)
        return packed + bytes(4 + -len(packed) % 4)

    blocks, count = [], len(traces)
    for trace, own in zip(traces, keywords, strict=True):
        data = np.asarray(trace).astype(order + {1: "i2", 2: "i4", 4: "f4", 5: "f8"}[code])
        sizes = (0x4422, 32 + len(strings(own)), data.nbytes, len(data), code)
        blocks.append(struct.pack(order + "HHIIB19x", *sizes) + strings(own) + data.tobytes())
    pointers = np.cumsum([32 + 4 * count + len(strings(common)), *map(len, blocks[:-1])])
    head = struct.pack(order + "4H6B18x", 0x3A55, 1, 4 * count, count, 1, 0, 0, 1, 10, 0)
    head += struct.pack(f"{order}{count}I", *pointers) + strings(common)
    path.write_bytes(head + b"".join(blocks))
    return path


def obspy_records(stream, start, samples, rate_hz=250, **options):
    """miniSEED 2, as bytes."""
    trace = obspy.Trace(np.array(samples), {"starttime": start, "sampling_rate": rate_hz})
    trace.id, buffer = stream, io.BytesIO()
    trace.write(buffer, "MSEED", **{"reclen": 512, **options})
    return buffer.getvalue()
