"""`reprocess --scheduler` on a real cluster of worker processes."""

import os
import signal
import socket
import subprocess
import sys

import numpy as np
import pytest
from distributed import Client, LocalCluster

from benchmarks.builders.campaigns import day, digests, run_campaign
from edge.jobs.maps import alarms
from edge.jobs.maps import cluster as cluster_imaging
from edge.jobs.maps.executor import InProcess
from edge.store.store import Store

KINDS = ("sensitivity", "image", "attributes")


def kill_channels(number, shots):
    """So that traces miss a few lessons, or all the rest."""
    if number >= 6:
        shots[:, 20] = np.nan
    if number in (8, 9):
        shots[3] = 0


@pytest.fixture(scope="module")
def mapped(tmp_path_factory):
    return run_campaign(tmp_path_factory.mktemp("cluster") / "site", 12, kill_channels).site


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with LocalCluster(
        n_workers=2,
        threads_per_worker=2,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        local_directory=str(tmp_path_factory.mktemp("workers")),
    ) as running:
        yield running


def revisions(site):
    with Store(site) as store:
        return np.array([product.revision for product in store.products("image")])


@pytest.mark.parametrize("fatal_day", [1, 6], ids=["in the baseline", "while learning"])
def test_a_cluster_gives_the_same_bytes_though_a_worker_is_killed(
    mapped, cluster, cli, monkeypatch, fatal_day
):
    alone, before, report = digests(mapped, *KINDS), revisions(mapped), alarms.report
    with Client(cluster, set_as_default=False) as client:
        client.wait_for_workers(2, timeout=60)
        victim = min(client.run(os.getpid).values())

    def report_and_kill(bench, today, verdicts):
        if today.day == day(fatal_day):
            os.kill(victim, signal.SIGKILL)
        report(bench, today, verdicts)

    monkeypatch.setattr(alarms, "report", report_and_kill)
    monkeypatch.delattr(InProcess, "submit")
    assert cli("reprocess", mapped.folder, "--scheduler", cluster.scheduler_address).status == 0
    assert digests(mapped, *KINDS) == alone
    assert (revisions(mapped) == before + 1).all()


def test_a_cluster_may_start_in_the_middle(mapped, cluster, cli):
    alone, address = digests(mapped, *KINDS), cluster.scheduler_address
    outcome = cli("reprocess", mapped.folder, "--from", day(9), "--scheduler", address)
    assert "Mapped 3 days again" in outcome.out
    assert digests(mapped, *KINDS) == alone


def test_a_worker_of_another_release_is_refused(mapped, cluster, cli, monkeypatch):
    monkeypatch.setattr(cluster_imaging, "software_version", lambda: "99")
    outcome = cli("reprocess", mapped.folder, "--scheduler", cluster.scheduler_address)
    assert outcome.status == 1
    assert "not 99" in outcome.err


def test_a_silent_scheduler_is_named(mapped, cli, monkeypatch):
    monkeypatch.setattr(cluster_imaging, "_CONNECT_S", 0.3)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        outcome = cli("reprocess", mapped.folder, "--scheduler", address)
    assert outcome.status == 1
    assert f"no Dask scheduler answers at {address}" in outcome.err


def test_nothing_else_needs_dask(mapped):
    program = (
        "import sys; sys.modules['dask'] = sys.modules['distributed'] = None\n"
        "from groundtone.cli import main; main()"
    )

    def reprocess(*flags):
        command = [sys.executable, "-c", program, "reprocess", mapped.folder, *flags]
        return subprocess.run(command, capture_output=True, text=True, timeout=200)

    assert reprocess("--from", str(day(11))).returncode == 0
    assert "[cluster]" in reprocess("--scheduler", "tcp://127.0.0.1:1").stderr
