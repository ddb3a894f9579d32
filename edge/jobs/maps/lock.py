"""One process makes maps at a time. Others go on storing records, steps and shots meanwhile."""

from collections.abc import Iterator
from contextlib import contextmanager
from weakref import WeakSet

from edge.store.store import Store
from survey.runtime.locks import locked

_TIMEOUT_S = 1800.0
_holders = WeakSet[Store]()


@contextmanager
def mapping(store: Store, timeout_s: float = _TIMEOUT_S) -> Iterator[None]:
    """Hold the right to publish. Take it before `store.writing()`, and never within it."""
    if store in _holders:
        yield
        return
    refusal = f"{store.root}: another process is still making maps"
    with locked(store.root / "run" / "maps.lock", refusal, timeout_s):
        _holders.add(store)
        try:
            yield
        finally:
            _holders.discard(store)
