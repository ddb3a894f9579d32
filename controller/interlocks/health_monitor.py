"""Monitoring the recording side: the digitisers' links and clocks, the spool, and the bus."""

import contextlib
import threading
import time
from collections.abc import Iterator, Sequence

from bus.link import BATCH_BYTES, Sender
from bus.messages import Message
from bus.spool import Extent, Spool, SpoolError
from controller.interlocks.evidence import CONTROLLER, exceeding, whether
from controller.interlocks.states import Interlocks
from controller.interlocks.table import Observation
from controller.recording.outbox import Outbox, incident
from controller.recording.recorder import Recorder
from survey.clock import iso
from survey.runtime import heap, metrics

_EVERY_S, _STATES_EVERY_S = 0.5, 30.0
_FULL, _DRAINED = 0.9, 0.5
_MOST_NAMED = 8


def monitor_health(
    recorders: Sequence[Recorder],
    spool: Spool,
    sender: Sender,
    outbox: Outbox,
    interlocks: Interlocks,
    stop: threading.Event,
) -> None:
    malformed, states_due_s = 0, 0.0
    # The name is a label of the public metrics.
    with metrics.heartbeat("lookout", timeout_s=180) as beat:
        while not stop.wait(_EVERY_S):
            beat()
            outbox.flush()
            interlocks.observe([*_of_spool(spool, outbox, recorders), *_of_digitisers(recorders)])
            if time.monotonic() >= states_due_s:
                interlocks.send_states()
                states_due_s = time.monotonic() + _STATES_EVERY_S
            # One record for the whole of an overflow, made when it is over.
            if spool.size_bytes < _DRAINED * spool.limit_bytes:
                with contextlib.suppress(SpoolError):
                    spool.announce_losses(_describe_loss)
            metrics.gauge("spool_bytes", spool.size_bytes)
            before, malformed = malformed, sender.malformed
            metrics.count("malformed_requests", malformed - before)
            if spool.size_bytes < BATCH_BYTES:
                heap.return_free_pages()


def _of_spool(spool: Spool, outbox: Outbox, recorders: Sequence[Recorder]) -> Iterator[Observation]:
    text = "the spool is nearly full: the edge is not taking records, and the oldest will be lost"
    excess = spool.size_bytes / spool.limit_bytes - _FULL
    yield exceeding("spool_full", CONTROLLER, excess, _FULL - _DRAINED, text)
    failures = [outbox.failure, *(recorder.unwritable for recorder in recorders)]
    yield whether("spool_unwritable", CONTROLLER, next(filter(None, failures), None))


def _of_digitisers(recorders: Sequence[Recorder]) -> Iterator[Observation]:
    for recorder in recorders:
        address, silent, doubtful = recorder.address, recorder.silent_stations(), recorder.doubtful
        yield whether("digitiser_silent", address, recorder.trouble)
        yield whether("station_silent", address, _naming("no data from", silent))
        yield whether("digitiser_timing", address, _naming("doubtful time on", sorted(doubtful)))


def _naming(complaint: str, stations: Sequence[str]) -> str | None:
    others = f" and {len(stations) - _MOST_NAMED} more" if len(stations) > _MOST_NAMED else ""
    return f"{complaint} {', '.join(stations[:_MOST_NAMED])}{others}" if stations else None


def _describe_loss(loss: Extent) -> list[Message]:
    metrics.count("spool_dropped_records", loss.records, digitiser=loss.digitiser)
    span = f"from {iso(loss.first_ns)} to {iso(loss.last_ns)}"
    text = f"the full spool dropped {loss.records} records, {span}"
    return incident(loss.last_ns, "spool_dropped", loss.digitiser, text)
