"""Commands for the microseismic catalogue."""

import datetime as dt
from typing import Annotated

import typer

from groundtone.cli.arguments import FirstDay, LastDay, SiteFolder, day_option, load_site
from groundtone.cli.terminal import show, show_warnings, track

app = typer.Typer()


@app.command()
def events(
    folder: SiteFolder,
    day: Annotated[dt.date | None, day_option(help="By default the latest 50 events.")] = None,
    accept: Annotated[
        list[int] | None, typer.Option(metavar="ID", help="Confirm this event. May be repeated.")
    ] = None,
    reject: Annotated[
        list[int] | None, typer.Option(metavar="ID", help="Mark it as false. May be repeated.")
    ] = None,
) -> None:
    """List the microseismic events, or accept and reject them."""
    from groundtone.commands.events import describe_events, judge_events

    if accept or reject:
        show(judge_events(load_site(folder), accept or [], reject or []))
    else:
        show(describe_events(load_site(folder), day))


@app.command()
def listen(
    folder: SiteFolder,
    first: FirstDay = None,
    last: LastDay = None,
) -> None:
    """Search the stored recording for events again."""
    from groundtone.commands.events import listen

    show_warnings()
    print(listen(load_site(folder), first, last, track))
