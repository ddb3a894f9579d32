"""Commands that export the products, or make them again."""

import datetime as dt
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from groundtone.cli.arguments import SiteFolder, day_option
from groundtone.cli.terminal import count, show_warnings, track
from survey.errors import GroundtoneError

if TYPE_CHECKING:
    from edge.api import Executor, Store

app = typer.Typer()


@app.command()
def export(
    folder: SiteFolder,
    what: Annotated[
        str,
        typer.Argument(
            help="attributes, shots, passive, cube, impedance, volume, events or report."
        ),
    ],
    out: Annotated[Path, typer.Argument(help="The file to write; its ending picks the format.")],
    day: Annotated[
        dt.date | None, day_option(help="By default all days, or the last for a one-day product.")
    ] = None,
) -> None:
    """Write a product to a file."""
    from groundtone.exports import export_product
    from survey.site import load_site

    show_warnings()
    print(f"Wrote {out}: {export_product(load_site(folder), what, out, day, track)}")


@app.command()
def reprocess(
    folder: SiteFolder,
    first: Annotated[dt.date | None, day_option("--from", help="By default the first day.")] = None,
    last: Annotated[dt.date | None, day_option("--to", help="By default the last.")] = None,
    scheduler: Annotated[
        str | None,
        typer.Option(metavar="ADDRESS", help="A Dask scheduler whose workers can see SITE."),
    ] = None,
) -> None:
    """Make the maps again, from the stored shots."""
    from edge.api import request_reprocess

    with _executor(scheduler) as executor:
        _publish(folder.resolve(), lambda store: request_reprocess(store, first, last), executor)


@app.command()
def baseline(
    folder: SiteFolder,
    first: Annotated[dt.date | None, day_option("--from", help="Start it on this day.")] = None,
) -> None:
    """Show the baseline's days, or set it anew."""
    from edge.api import set_baseline

    request = None if first is None else lambda store: set_baseline(store, first)
    _publish(folder, request)


def _executor(scheduler: str | None) -> "AbstractContextManager[Executor | None]":
    if scheduler is None:
        return nullcontext()
    if find_spec("distributed") is None:
        raise GroundtoneError("--scheduler needs Dask: install Groundtone with the extra [cluster]")
    from edge.api import cluster_at

    return cluster_at(scheduler)


def _publish(
    folder: Path,
    request: "Callable[[Store], list[dt.date]] | None",
    executor: "Executor | None" = None,
) -> None:
    from edge.api import Store, layout_of, monitored_days, publish_due_days
    from survey.site import load_site

    show_warnings()
    site = load_site(folder)
    needed = layout_of(site).monitoring.baseline_days
    with Store(site) as store:
        owed = request(store) if request else []
        days = monitored_days(store)[:needed]
        if len(days) < needed:
            print(f"The baseline has {len(days)} of its {count(needed, 'day')}; maps start then")
            return
        print(f"The baseline is {days[0]} to {days[-1]}")
        if owed:
            publish_due_days(store, track, executor)
            print(f"Mapped {count(len(owed), 'day')} again, {owed[0]} to {owed[-1]}")
