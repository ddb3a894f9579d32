"""How much of reprocessing a cluster can take over, at the peace-river size.

Workers on one machine share its cores, so they gain nothing here. What limits a real cluster is the
work that stays in the calling process, and that is measured.
"""

import datetime as dt
import tempfile
import time
from pathlib import Path

from distributed import Client, LocalCluster

from benchmarks.day import FULL, lay_history
from benchmarks.timing import peak_mb
from edge.jobs.maps.cluster import cluster_at
from edge.jobs.maps.executor import Executor, InProcess
from edge.jobs.publish import publish_due_days
from edge.store.baseline import request_reprocess
from edge.store.store import Store
from survey.scaffold import write_site
from survey.site import Site, load_site

DAYS = tuple(range(41, 51))
KINDS = ("image", "attributes")


def measure() -> dict[str, float]:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch, "site")
        write_site(folder, "benchmark", FULL, None, None)
        site, days = load_site(folder), lay_history(folder, DAYS)
        alone_s, alone_cpu_s, alone = reprocess(site, days, InProcess())
        with (
            LocalCluster(
                n_workers=2,
                threads_per_worker=1,
                host="127.0.0.1",
                dashboard_address=None,
                scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
                local_directory=scratch,
            ) as cluster,
            cluster_at(cluster.scheduler_address) as executor,
            Client(cluster, set_as_default=False) as client,
        ):
            spread_s, caller_cpu_s, spread = reprocess(site, days, executor)
            worker_mb = max(client.run(peak_mb).values())
    assert spread == alone, "the products differ"
    return {
        "cluster_alone_s_a_day": alone_s,
        "cluster_alone_cpu_s_a_day": alone_cpu_s,
        "cluster_two_workers_s_a_day": spread_s,
        "cluster_caller_cpu_s_a_day": caller_cpu_s,
        "cluster_worker_peak_mb": worker_mb,
    }


def reprocess(
    site: Site, days: list[dt.date], executor: Executor
) -> tuple[float, float, list[str]]:
    """The seconds a day, this process's CPU seconds a day, and the products' checksums."""
    with Store(site) as store:
        request_reprocess(store, days[0], days[-1])
        began, used = time.perf_counter(), time.process_time()
        publish_due_days(store, executor=executor)
        wall_s, cpu_s = time.perf_counter() - began, time.process_time() - used
        digests = [store.products(kind, day)[0].sha256 for kind in KINDS for day in days]
    return wall_s / len(days), cpu_s / len(days), digests
