"""`groundtone remote KEY dashboard`: a web server on loopback, fed from the site."""

import hashlib
import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from groundtone.process.service import stop_on_signals
from groundtone.remote.dashboard.poller import SitePoller
from groundtone.remote.dashboard.web import Dashboard
from groundtone.remote.dashboard.wells import read_wells
from groundtone.remote.keys import Key, read_key
from groundtone.remote.protocol import checked_timeout

# The key file, an address in place of its own, and the timeout in seconds.
Connection = tuple[Path, str | None, float]


def run_dashboard(
    connection: Connection, folder: Path | None, days: int, port: int, wells: Path | None
) -> Iterator[str]:
    """Yield where the page is, then serve it until interrupted."""
    key_file, address, timeout_s = connection
    key, timeout_s = read_key(key_file), checked_timeout(timeout_s)
    poller = SitePoller(key, folder or _cache_folder(key), days, address, timeout_s)
    with dashboard(poller, port, wells) as url, stop_on_signals() as stop:
        yield f"Open {url}\nKeep that address to yourself. Ctrl-C stops the dashboard."
        while not stop.wait(1):
            pass


@contextmanager
def dashboard(poller: SitePoller, port: int = 0, wells: Path | None = None) -> Iterator[str]:
    """Yield the page's address."""
    with Dashboard(poller, port, read_wells(wells) if wells else []) as server, poller:
        threading.Thread(target=server.serve_forever, args=(0.1,), daemon=True).start()
        try:
            yield server.url
        finally:
            server.shutdown()


def _cache_folder(key: Key) -> Path:
    caches = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    return caches / "groundtone" / hashlib.sha256(key.site_public.encode()).hexdigest()[:16]
