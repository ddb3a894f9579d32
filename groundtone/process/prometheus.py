"""A service's metrics for Prometheus, on loopback."""

import json
import logging
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path

from prometheus_client import CollectorRegistry, Metric, ProcessCollector, start_http_server
from prometheus_client.registry import Collector

from survey.runtime import metrics
from survey.runtime.files import replacing
from survey.site import Site

log = logging.getLogger(__name__)

_HOST = "127.0.0.1"


def target_file(site: Site, service: str) -> Path:
    """Where a running service gives its address, in the form of Prometheus's file discovery."""
    return site.store / "run" / "metrics" / f"{service}.json"


@contextmanager
def serving_metrics(site: Site, service: str) -> Iterator[None]:
    """Serve the metrics if possible: a port that is taken must not keep a site from recording."""
    with ExitStack() as exits:
        try:
            _serve(site, service, exits)
        except OSError as error:
            log.error("metrics may be out of reach: %s", error)
        yield


def _serve(site: Site, service: str, exits: ExitStack) -> None:
    path = target_file(site, service)
    path.unlink(missing_ok=True)
    registry = CollectorRegistry()
    registry.register(_Collector())
    ProcessCollector(registry=registry)
    server, _ = start_http_server(site.settings.metrics.port_of(service) or 0, _HOST, registry)
    exits.callback(server.server_close)
    exits.callback(server.shutdown)
    address = f"{_HOST}:{server.server_port}"
    log.info("metrics are at http://%s/metrics", address)
    target = {"targets": [address], "labels": {"site": site.settings.name, "service": service}}
    with replacing(path) as scratch:
        scratch.write_text(json.dumps([target]), encoding="utf-8")
    exits.callback(path.unlink, missing_ok=True)


class _Collector(Collector):
    def collect(self) -> list[Metric]:
        gauge, heartbeats = partial(metrics.Reading, "gauge"), metrics.heartbeats()
        readings = [
            *metrics.readings(),
            gauge("threads", {}, threading.active_count()),
            *(gauge("loop_silent_seconds", {"loop": h.loop}, h.silent_s) for h in heartbeats),
        ]
        families: dict[str, Metric] = {}
        for reading in readings:
            name = f"groundtone_{reading.name}"
            if name not in families:
                families[name] = Metric(name, reading.name.replace("_", " "), reading.kind)
            suffix = "_total" if reading.kind == "counter" else ""
            families[name].add_sample(name + suffix, reading.labels, reading.value)
        return list(families.values())
