"""Raw records of a site playing its tones, in closed form, and a bus to serve them on."""

import datetime as dt
import threading
import time
from contextlib import closing, contextmanager
from dataclasses import replace

import numpy as np

from bus.link import Sender, bus_address
from bus.messages import Samples
from bus.spool import Spool
from edge.store.shots import load_shots
from edge.store.store import Store
from survey.clock import SECOND, midnight
from survey.formats import mseed
from survey.tone_plan import schedule_for

NEW_YEARS_EVE = dt.date(2024, 12, 31)
TIMEOUT_S = 180
_CHUNK_S = 2


def days_from(first, number):
    return [first + dt.timedelta(n) for n in range(number)]


def record_day(site, day, seed=0, tail_s=14):
    """A list for each two seconds, of a segment for each stream: one cycle, then silence.

    Every receiver hears every source once, after the time that sound takes from one to the other.
    """
    tones, cycle = site.settings.tones, schedule_for(site).cycle
    rate, dwell = tones.sample_rate_hz, round(tones.dwell_s * tones.sample_rate_hz)
    chunk = _CHUNK_S * rate
    length = -(-(len(cycle) * dwell + tail_s * rate) // chunk) * chunk
    pilots, t = np.zeros((len(site.sources), length)), np.arange(dwell - rate * 2 // 5) / rate
    for step, lines in enumerate(cycle):
        pilots[:, step * dwell :][:, : len(t)] = np.sin(
            2 * np.pi * np.outer(lines / tones.period_s, t)
        )
    heard = np.zeros((len(site.receivers), length))
    for source, pilot in enumerate(pilots):
        for receiver, row in enumerate(heard):
            row += np.roll(pilot, delay(site, source, receiver))
    rng = np.random.default_rng([seed, day.toordinal()])
    counts = np.vstack([1e4 * heard, 1e5 * pilots])
    counts = np.rint(counts + rng.normal(0, 10, counts.shape)).astype(np.int32)
    return [
        [
            mseed.Segment(stream, midnight(day) + first * SECOND // rate, rate, row[first:][:chunk])
            for stream, row in zip(site.streams, counts, strict=True)
        ]
        for first in range(0, length, chunk)
    ]


def delay(site, source, receiver):
    """In samples."""
    distance = np.linalg.norm(site.sources.xy[source] - site.receivers.xy[receiver])
    return round((0.2 + distance / 2000) * site.settings.tones.sample_rate_hz)


def quiet_start(site, day):
    """Enough of a day to close the one before, and with no tone in it."""
    return [
        [replace(segment, samples=segment.samples % 7) for segment in chunk]
        for chunk in record_day(site, day)[:6]
    ]


def shifted(chunks, by_ns, streams=None):
    return [
        [
            replace(s, start_ns=s.start_ns + by_ns) if s.stream in (streams or [s.stream]) else s
            for s in chunk
        ]
        for chunk in chunks
    ]


def only(chunks, streams):
    return [[segment for segment in chunk if segment.stream in streams] for chunk in chunks]


def records_of(chunk):
    return [record for segment in chunk for record in mseed.encode(segment, 512)]


def messages_of(chunks):
    return [Samples(digitiser="test", records=records_of(chunk)) for chunk in chunks]


def write_records(path, chunks):
    path.write_bytes(b"".join(record for chunk in chunks for record in records_of(chunk)))
    return path


def daily_shots(site):
    with Store(site) as store:
        return {day: load_shots(store, day) for day in store.days("shots")}


def same_arrays(one, other):
    return one.keys() == other.keys() and all(
        np.array_equal(one[key], other[key], equal_nan=True) for key in one
    )


def wait_until(condition, poll_s=0.02):
    deadline = time.monotonic() + TIMEOUT_S
    while not (result := condition()):
        if time.monotonic() > deadline:
            raise TimeoutError(f"waited {TIMEOUT_S} s in vain")
        time.sleep(poll_s)
    return result


@contextmanager
def serving_spool(site, path):
    """The controller's end of the bus."""
    stop = threading.Event()
    with closing(Spool(path, 10**9)) as spool:
        thread = threading.Thread(target=Sender(spool, bus_address(site)).serve, args=(stop,))
        thread.start()
        try:
            yield spool
        finally:
            stop.set()
            thread.join(TIMEOUT_S)
