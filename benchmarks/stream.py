"""The live path at the peace-river size: SeedLink packets in, stored steps and events out.

    python -m benchmarks.stream

The product's own recorder, spool and bus run in one process and its edge in another, as on a site
that is catching up after an outage. A third plays the digitiser, from packets made beforehand. The
site has yesterday's shots and a reference shot, so that nothing of the detection is left out.
"""

import json
import multiprocessing
import os
import re
import socket
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import closing
from dataclasses import replace
from functools import partial
from multiprocessing.connection import Connection
from pathlib import Path

from benchmarks.microseismic import START_NS, score, simulated_site, weak_events
from benchmarks.timing import peak_mb
from controller.service import run_controller
from edge.service.loop import run_edge
from edge.store.catalogue import list_events
from edge.store.store import Store
from sim.campaign import FIRST_DAY
from sim.earth.tremors import Tremor
from sim.instruments.seedlink_session import Session
from sim.loopback import LoopbackServer, lines_from
from sim.playback import Playback
from survey.clock import SECOND, WallClock
from survey.formats import mseed
from survey.presets import PRESETS, Preset
from survey.runtime.heap import prepare_for_backlogs
from survey.site import Site, load_site

PRESET = PRESETS["peace-river"]
TENTH = replace(PRESET, receivers=PRESET.receivers[::10])
# The first step loads the kernels and calibrates, and is not timed. Each part ends past a step.
WARM_UP_S, TIMED_S = range(-9, 61, 10), range(61, 181, 10)
TIMED_STEPS = 2
_EVENT_EVERY = 5
_TIMEOUT_S = 900


def measure() -> dict[str, float]:
    # As the `groundtone` command does for its services.
    os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "4")
    full, tenth = figures_for(PRESET), figures_for(TENTH)
    # In CPU time, as a small site's wall time is mostly waiting.
    return full | {"stream_ten_times_the_channels": _cpu_s(full) / _cpu_s(tenth)}


def _cpu_s(figures: dict[str, float]) -> float:
    return figures["stream_edge_cpu_s_a_step"] + figures["stream_controller_cpu_s_a_step"]


def figures_for(preset: Preset) -> dict[str, float]:
    with tempfile.TemporaryDirectory() as folder:
        # Making the recording takes gigabytes, which are given back before anything is timed.
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            tremors = pool.submit(prepare, Path(folder), preset).result(2 * _TIMEOUT_S)
        return replay(Path(folder), tremors)


def prepare(folder: Path, preset: Preset) -> list[Tremor]:
    """Make the site and its packets, with an event at the level of the noise every 20 s."""
    playback = Playback(simulated_site(folder, preset), START_NS)
    tremors = weak_events(playback, 40)[::_EVENT_EVERY]
    playback.seismicity.planned += tremors
    session, sequence = Session(set(), 4), 0
    session.handle("SLPROTO 4.0")
    for name, part in (("warm-up", WARM_UP_S), ("timed", TIMED_S)):
        with (folder / name).open("wb") as file:
            for first_ns in (START_NS + second * SECOND for second in part):
                segments = playback.record(first_ns, first_ns + part.step * SECOND)
                for _, station, record in sorted(_as_they_fill(segments)):
                    file.write(session.frame(station, sequence := sequence + 1, record))
    return tremors


def _as_they_fill(segments: Iterator[mseed.Segment]) -> Iterator[tuple[float, str, bytes]]:
    """A digitiser sends each record when it is full, so the streams are interleaved."""
    for segment in segments:
        station, records = "_".join(segment.stream.split(".")[:2]), mseed.encode(segment, 512)
        for number, record in enumerate(records, 1):
            yield number / len(records), station, record


def replay(folder: Path, tremors: list[Tremor]) -> dict[str, float]:
    context, go = multiprocessing.get_context("spawn"), threading.Event()
    with closing(LoopbackServer(partial(_play_digitiser, folder, go))) as digitiser:
        site = _record_only(folder, digitiser.address)
        links, services = [], []
        try:
            for run in (run_edge, _run_controller):
                link, far_end = context.Pipe()
                services.append(context.Process(target=_serve, args=(run, folder, far_end)))
                services[-1].start()
                links.append(link)

            def ask() -> list[tuple[float, float]]:
                for link in links:
                    link.send(None)
                return [link.recv() for link in links if link.poll(_TIMEOUT_S)]

            with Store(site) as store:
                _await_steps(store, 1)
                before, began = ask(), time.perf_counter()
                go.set()
                _await_steps(store, 1 + TIMED_STEPS)
                elapsed_s, after = time.perf_counter() - began, ask()
                found = score(tremors, list_events(store, tremors[0].time_ns - SECOND))
        finally:
            for service in services:
                service.kill()
                service.join(_TIMEOUT_S)
    assert found["found_pct"] >= 75, "the events were not heard"
    edge_s, controller_s = (b[0] - a[0] for a, b in zip(before, after, strict=True))
    return {
        "stream_realtime": TIMED_STEPS * PRESET.dwell_s / elapsed_s,
        "stream_peak_mb": sum(peak for _, peak in after),
        "stream_edge_cpu_s_a_step": edge_s / TIMED_STEPS,
        "stream_controller_cpu_s_a_step": controller_s / TIMED_STEPS,
        "stream_mb_a_step": (folder / "timed").stat().st_size / TIMED_STEPS / 1e6,
        "stream_events_found_pct": found["found_pct"],
    }


def _record_only(folder: Path, digitiser: str) -> Site:
    """The site with our digitiser, and with no sources to drive."""
    path = folder / "site.toml"
    text = re.sub(r"(?m)^wiring = .*", "", path.read_text())
    text = re.sub(r"(?s)\[\[instruments.bungalows]].*?\n\n", "", text)
    text = re.sub(r'(?s)(digitisers]].*?address = )"[^"]*"', rf'\1"{digitiser}"', text, count=1)
    path.write_text(text.replace("[bus]", f"stall_s = {_TIMEOUT_S}\n[bus]"))
    return load_site(folder)


def _play_digitiser(folder: Path, go: threading.Event, client: socket.socket) -> None:
    streams = load_site(folder).streams
    session = Session({"_".join(stream.split(".")[:2]) for stream in streams}, 4)
    for line in lines_from(client):
        client.sendall(session.handle(line).encode())
        if session.streaming:
            with (folder / "warm-up").open("rb") as first, (folder / "timed").open("rb") as then:
                client.sendfile(first)
                go.wait(_TIMEOUT_S)
                client.sendfile(then)


def _run_controller(site: Site, stop: threading.Event) -> None:
    run_controller(site, WallClock(), stop)


def _serve(run: Callable[[Site, threading.Event], None], folder: Path, link: Connection) -> None:
    """Run a service, and tell its CPU seconds and its peak of memory when asked."""

    def answer() -> None:
        while link.poll(3 * _TIMEOUT_S):
            link.recv()
            link.send((time.process_time(), peak_mb()))

    prepare_for_backlogs()
    threading.Thread(target=answer, daemon=True).start()
    run(load_site(folder), threading.Event())


def _await_steps(store: Store, count: int) -> None:
    deadline = time.monotonic() + _TIMEOUT_S
    while len(store.products("steps", FIRST_DAY)) < count:
        if time.monotonic() > deadline:
            raise TimeoutError(f"step {count} was never stored")
        time.sleep(0.02)


if __name__ == "__main__":
    print(json.dumps(measure(), indent=1))
