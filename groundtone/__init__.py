"""Groundtone: firmware for a permanent, unmanned land seismic installation.

Only the names in `__all__` are public. Everything else may change between releases.
"""

import importlib
from typing import TYPE_CHECKING

__all__ = [
    "Alarm",
    "Client",
    "GroundtoneError",
    "JournalEntry",
    "RefusedError",
    "Status",
    "UnreachableError",
    "open_attributes",
]

# Each is imported when it is first used, because every command starts by importing this package.
_HOMES = {
    "Alarm": "groundtone.remote.answers",
    "Client": "groundtone.remote.client",
    "GroundtoneError": "survey.errors",
    "JournalEntry": "groundtone.remote.answers",
    "RefusedError": "groundtone.remote.protocol",
    "Status": "groundtone.remote.answers",
    "UnreachableError": "groundtone.remote.protocol",
    "open_attributes": "groundtone.remote.attributes",
}

if TYPE_CHECKING:
    from groundtone.remote.answers import Alarm, JournalEntry, Status
    from groundtone.remote.attributes import open_attributes
    from groundtone.remote.client import Client
    from groundtone.remote.protocol import RefusedError, UnreachableError
    from survey.errors import GroundtoneError
else:

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(importlib.import_module(_HOMES[name]), name)

    def __dir__() -> list[str]:
        return __all__
