"""The small files that must outlast the store: orders, latches and keys.

Each is kept in `store/`, where every release looks for it, with a copy in `state/`. The copy is
read when the store's is gone.
"""

import json
import logging
import os
from contextlib import suppress
from enum import Enum
from pathlib import Path

from survey.runtime.files import replacing

log = logging.getLogger(__name__)

STATE_FOLDER = "state"


class StateFile(Enum):
    """Its value is its path in the store. What is in `remote/` only its owner may read."""

    ORDERS = "orders.json"
    INTERLOCKS = "interlocks.json"
    USERS = "remote/users.json"
    SITE_SECRET = "remote/site.secret"

    def path(self, folder: Path) -> Path:
        """Where to read it."""
        original, copy = self._original(folder), self.copy(folder)
        return copy if not os.path.lexists(original) and os.path.lexists(copy) else original

    def copy(self, folder: Path) -> Path:
        return folder / STATE_FOLDER / Path(self.value).name

    def write(self, folder: Path, content: bytes) -> None:
        self._write(self._original(folder), content)
        try:
            self._write(self.copy(folder), content)
        except OSError as error:
            log.warning("%s has no up-to-date copy outside the store: %s", self.value, error)

    def catch_up(self, folder: Path) -> None:
        """Copy a sound original that an earlier release wrote, as those make no copy."""
        original, copy = self._original(folder), self.copy(folder)
        with suppress(OSError, ValueError):
            if not copy.exists() or original.stat().st_mtime_ns > copy.stat().st_mtime_ns:
                content = original.read_bytes()
                if original.suffix == ".json":
                    json.loads(content)
                elif copy.exists():
                    return  # a key is never changed, only damaged
                self._write(copy, content)

    def _original(self, folder: Path) -> Path:
        return folder / "store" / self.value

    def _write(self, path: Path, content: bytes) -> None:
        mode = 0o600 if self.value.startswith("remote/") else 0o666
        with replacing(path) as scratch:
            scratch.touch(mode)
            scratch.write_bytes(content)
