"""The page's microseismic events."""

import datetime as dt
from typing import Any

from edge.store.store import Store


def events_payload(store: Store, last: dt.date) -> dict[str, Any] | None:
    return None
