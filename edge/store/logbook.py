"""What the controller reported: the bungalows' climate, and the tones that it played."""

from pydantic import TypeAdapter

from bus.messages import Climate, StepLog, pack, unpack
from edge.store.store import Store
from survey.clock import SECOND

_STEP_LOG = TypeAdapter(StepLog)


def add_climate(store: Store, reading: Climate) -> None:
    row = (reading.time_ns, reading.bungalow, reading.temperature_c, reading.humidity_pct)
    store.db.execute("REPLACE INTO climate VALUES (?, ?, ?, ?)", row)


def temperatures(store: Store, every_s: int = 3600) -> dict[str, list[tuple[int, float]]]:
    """Each bungalow's mean temperature in each interval, as (start, °C)."""
    query = """SELECT bungalow, time_ns / :every * :every AS start_ns, avg(temperature_c)
               FROM climate GROUP BY bungalow, start_ns ORDER BY bungalow, start_ns"""
    series: dict[str, list[tuple[int, float]]] = {}
    for bungalow, start_ns, mean_c in store.db.execute(query, {"every": every_s * SECOND}):
        series.setdefault(bungalow, []).append((start_ns, mean_c))
    return series


def add_step_log(store: Store, step: StepLog) -> None:
    store.db.execute("REPLACE INTO step_logs VALUES (?, ?)", (step.start_ns, pack(step)))


def step_log(store: Store, start_ns: int) -> StepLog | None:
    row = store.db.execute(
        "SELECT message FROM step_logs WHERE start_ns = ?", (start_ns,)
    ).fetchone()
    return unpack(row[0], _STEP_LOG) if row else None
