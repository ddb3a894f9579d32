"""What the controller reported: the bungalows' climate, and the tones that it played."""

import datetime as dt

from pydantic import TypeAdapter

from bus.messages import Climate, StepLog, pack, unpack
from edge.store.store import Store
from survey.clock import DAY, SECOND, day_of, midnight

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


def climate_counts(store: Store) -> dict[dt.date, int]:
    """How many readings each day has."""
    query = "SELECT time_ns / ? AS number, count(*) FROM climate GROUP BY number"
    return {day_of(number * DAY): count for number, count in store.db.execute(query, (DAY,))}


def hourly_climate(store: Store, day: dt.date) -> list[tuple[int, str, float, float, float, float]]:
    """Rows of the hour's start, the bungalow, its mean, least and most °C, and mean humidity."""
    query = """SELECT time_ns / :hour * :hour AS start_ns, bungalow, round(avg(temperature_c), 2),
                      round(min(temperature_c), 2), round(max(temperature_c), 2),
                      round(avg(humidity_pct), 1)
               FROM climate WHERE time_ns >= :first AND time_ns < :first + 24 * :hour
               GROUP BY start_ns, bungalow"""
    return store.db.execute(query, {"hour": DAY // 24, "first": midnight(day)}).fetchall()


def latest_climate(store: Store) -> list[tuple[str, int, float, float]]:
    """Each bungalow's last (name, time, °C, humidity), if that was within a day of the newest."""
    query = """SELECT bungalow, max(time_ns), temperature_c, humidity_pct FROM climate
               WHERE time_ns > (SELECT max(time_ns) FROM climate) - ? GROUP BY bungalow"""
    return store.db.execute(query, (DAY,)).fetchall()


def last_step_log(store: Store) -> StepLog | None:
    return step_log(store, store.db.execute("SELECT max(start_ns) FROM step_logs").fetchone()[0])


def add_step_log(store: Store, step: StepLog) -> None:
    store.db.execute("REPLACE INTO step_logs VALUES (?, ?)", (step.start_ns, pack(step)))


def step_log(store: Store, start_ns: int) -> StepLog | None:
    row = store.db.execute(
        "SELECT message FROM step_logs WHERE start_ns = ?", (start_ns,)
    ).fetchone()
    return unpack(row[0], _STEP_LOG) if row else None
