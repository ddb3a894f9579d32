"""`groundtone remote KEY dashboard`: putting the parts together."""

import hashlib
import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from groundtone.remote.dashboard.watch import Watch
from groundtone.remote.dashboard.web import Dashboard
from groundtone.remote.dashboard.wells import read_wells
from groundtone.remote.keys import Key


@contextmanager
def dashboard(watch: Watch, port: int = 0, wells: Path | None = None) -> Iterator[str]:
    """Yield the page's address."""
    with Dashboard(watch, port, read_wells(wells) if wells else []) as server, watch:
        threading.Thread(target=server.serve_forever, args=(0.1,), daemon=True).start()
        try:
            yield server.url
        finally:
            server.shutdown()


def cache_folder(key: Key) -> Path:
    caches = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    return caches / "groundtone" / hashlib.sha256(key.site_public.encode()).hexdigest()[:16]
