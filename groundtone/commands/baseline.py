"""`groundtone baseline`, `exclude` and `reprocess`: making the maps again from the stored shots."""

import datetime as dt
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, nullcontext
from functools import partial
from importlib.util import find_spec

from edge.api import (
    Executor,
    Store,
    excluded_days,
    held_days,
    layout_of,
    mapping,
    monitored_days,
    publish_due_days,
    refuse_misfit,
    why_no_maps,
)
from groundtone.commands.history import describe_held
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
    enqueue: Callable[[Store], list[dt.date]] | None,
    track: Track,
    executor: Executor | None = None,
) -> Iterator[str]:
    """Describe the baseline and, if it is complete, map the days that `enqueue` asks for."""
    needed = layout_of(site).monitoring.baseline_days
    with Store(site) as store, ExitStack() as locks:
        if enqueue:  # before the work is queued, or a live edge would take it
            locks.enter_context(mapping(store))
        queued = enqueue(store) if enqueue else []
        refuse_misfit(store)
        if len(days := monitored_days(store)[:needed]) < needed:
            yield f"The baseline has {len(days)} of its {count(needed, 'day')}; maps start then"
        else:
            yield f"The baseline is {days[0]} to {days[-1]}"
            if queued:
                publish_due_days(store, track, executor)
                yield mapped_again(queued)
        if excluded := excluded_days(store):
            yield f"Excluded: {', '.join(map(str, excluded))}"
        yield from describe_held(store)


def exclude_days(
    site: Site, first: dt.date, last: dt.date | None, undo: bool, track: Track
) -> Iterator[str]:
    """Exclude days or take them back, and make the maps that this changes."""
    change = partial(held_days.take_back if undo else held_days.exclude, first=first, last=last)
    if why_no_maps(site):
        with Store(site) as store:
            change(store)
        yield "That is recorded"
    else:
        yield from republish(site, change, track)


def mapped_again(days: list[dt.date]) -> str:
    return f"Mapped {count(len(days), 'day')} again, {days[0]} to {days[-1]}"
