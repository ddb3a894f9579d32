import json
import logging
import socket
import tempfile
from contextlib import closing
from http.client import HTTPConnection

import pytest
from prometheus_client.parser import text_string_to_metric_families

from benchmarks.builders.sites import edit_site, make_site
from groundtone.process import service_log
from groundtone.process.prometheus import target_file
from groundtone.process.service import service
from survey.errors import GroundtoneError
from survey.runtime import metrics as vitals

log = logging.getLogger(__name__)


def address_of(site, name):
    return json.loads(target_file(site, name).read_text())[0]["targets"][0]


def scrape(address):
    with closing(HTTPConnection(address, timeout=60)) as connection:
        connection.request("GET", "/metrics")
        families = text_string_to_metric_families(connection.getresponse().read().decode())
    return {(s.name, *s.labels.values()): s.value for family in families for s in family.samples}


def logged(site, name):
    return list(map(json.loads, (site.store / "logs" / f"{name}.log").read_text().splitlines()))


def test_a_second_copy_is_refused_until_the_first_has_gone(site, cli):
    with service(site, "edge"):
        second = cli("edge", site.folder)
        assert second.status == 1
        assert f"edge is already running on {site.folder}" in second.err
        assert scrape(address_of(site, "edge"))
    with service(site, "edge") as stop:
        assert not stop.is_set()


def test_two_sites_serve_metrics_on_loopback_ports_of_their_own(site, tmp_path):
    other = make_site(tmp_path / "other")
    with service(site, "edge"), service(other, "edge"), vitals.heartbeat("turning", 60):
        vitals.count("test_scraped", 3, source='S "1"\n')
        addresses = {address_of(each, "edge") for each in (site, other)}
        assert len(addresses) == 2
        assert all(address.startswith("127.0.0.1:") for address in addresses)
        metrics = scrape(addresses.pop())
    assert metrics["groundtone_test_scraped_total", 'S "1"\n'] == 3
    assert ("groundtone_loop_silent_seconds", "turning") in metrics
    assert metrics["process_open_fds",] > 0
    assert not target_file(site, "edge").exists()


def test_a_fixed_port_is_used_and_one_that_is_taken_stops_nothing(site):
    with socket.create_server(("127.0.0.1", 0)) as squatter:
        port = squatter.getsockname()[1]
        site = edit_site(site, "# edge_port = 9462", f"edge_port = {port}")
        with service(site, "edge"):
            assert "in use" in logged(site, "edge")[0]["message"]
    with service(site, "edge"):
        assert address_of(site, "edge") == f"127.0.0.1:{port}"


def test_the_log_is_json_lines_with_extra_fields_and_the_cause_of_death(site):
    def live_and_die():
        with service(site, "edge"):
            log.warning("two\nlines at %d °C", 41, extra={"bungalow": "north"})
            raise GroundtoneError("no more")

    with pytest.raises(GroundtoneError):
        live_and_die()
    *_, warning, death = logged(site, "edge")
    assert warning.pop("time").endswith("Z")
    assert warning == {
        "level": "WARNING",
        "service": "edge",
        "logger": __name__,
        "message": "two\nlines at 41 °C",
        "bungalow": "north",
    }
    assert (death["level"], death["message"]) == ("CRITICAL", "stopped: no more")


def test_the_log_is_bounded(tmp_path, monkeypatch):
    monkeypatch.setattr(service_log, "FILE_BYTES", 2000)
    with service_log.logging_to(tmp_path, "edge"):
        for number in range(300):
            log.info("line %d", number)
    sizes = [path.stat().st_size for path in tmp_path.iterdir()]
    assert len(sizes) == 1 + service_log.OLDER_FILES
    assert max(sizes) <= 2000
    assert "line 299" in (tmp_path / "edge.log").read_text()


def test_a_torn_line_does_not_spoil_the_next(tmp_path):
    (tmp_path / "edge.log").write_text('{"time": "20')
    with service_log.logging_to(tmp_path, "edge"):
        log.info("back")
    assert json.loads((tmp_path / "edge.log").read_text().splitlines()[1])["message"] == "back"


def test_a_log_that_cannot_be_written_stops_nothing(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(logging.getLogger(), "handlers", [])  # earlier commands leave theirs
    (tmp_path / "edge.log").mkdir()
    with service_log.logging_to(tmp_path, "edge"):
        log.info("still here")
    (line,) = capsys.readouterr().err.splitlines()
    assert line.endswith("edge INFO still here")


def test_systemd_is_patted_only_while_every_loop_turns(site, monkeypatch):
    with (
        tempfile.TemporaryDirectory() as folder,
        socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd,
    ):
        systemd.bind(f"{folder}/notify")
        systemd.settimeout(60)
        monkeypatch.setenv("NOTIFY_SOCKET", f"{folder}/notify")
        monkeypatch.setenv("WATCHDOG_USEC", "40000")
        with service(site, "edge"):
            assert [systemd.recv(99), systemd.recv(99)] == [b"READY=1", b"WATCHDOG=1"]
        while systemd.recv(99) != b"STOPPING=1":
            pass

        with vitals.heartbeat("hung", timeout_s=-1), service(site, "edge") as stop:
            for _ in range(6000):
                if any(line.get("loop") == "hung" for line in logged(site, "edge")):
                    break
                stop.wait(0.01)
        assert [systemd.recv(99), systemd.recv(99)] == [b"READY=1", b"STOPPING=1"]
        assert any(line.get("loop") == "hung" for line in logged(site, "edge"))
