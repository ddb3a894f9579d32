"""`groundtone baseline` and `reprocess`: making the maps again from the stored shots."""

import datetime as dt
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, nullcontext
from importlib.util import find_spec

from edge.api import Executor, Store, layout_of, monitored_days, publish_due_days
from groundtone.wording import count
from survey.errors import GroundtoneError
from survey.runtime.progress import Track
from survey.site import Site


def executor_at(scheduler: str | None) -> AbstractContextManager[Executor | None]:
    """A Dask cluster's executor, or None for this process."""
    if scheduler is None:
        return nullcontext()
    if find_spec("distributed") is None:
        raise GroundtoneError("--scheduler needs Dask: install Groundtone with the extra [cluster]")
    from edge.api import cluster_at

    return cluster_at(scheduler)


def republish(
    site: Site,
    enqueue: Callable[[Store], list[dt.date]],
    track: Track,
    executor: Executor | None = None,
) -> Iterator[str]:
    """Describe the baseline and, if it is complete, map the days that `enqueue` asks for."""
    needed = layout_of(site).monitoring.baseline_days
    with Store(site) as store:
        queued = enqueue(store)
        days = monitored_days(store)[:needed]
        if len(days) < needed:
            yield f"The baseline has {len(days)} of its {count(needed, 'day')}; maps start then"
            return
        yield f"The baseline is {days[0]} to {days[-1]}"
        if queued:
            publish_due_days(store, track, executor)
            yield mapped_again(queued)


def mapped_again(days: list[dt.date]) -> str:
    return f"Mapped {count(len(days), 'day')} again, {days[0]} to {days[-1]}"
