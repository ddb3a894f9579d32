"""Commands for the microseismic catalogue."""

import datetime as dt
from typing import Annotated

import typer

from groundtone.cli.arguments import SiteFolder, day_option
from groundtone.cli.terminal import count, show_warnings, track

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
    from groundtone.commands.events import judge_events, show_events
    from survey.site import load_site

    if accept or reject:
        judge_events(load_site(folder), accept or [], reject or [])
    else:
        show_events(load_site(folder), day)


@app.command()
def listen(
    folder: SiteFolder,
    first: Annotated[dt.date | None, day_option("--from", help="By default the first day.")] = None,
    last: Annotated[dt.date | None, day_option("--to", help="By default the last.")] = None,
) -> None:
    """Search the stored recording for events again."""
    from edge.api import Store, count_events, detect_on_days
    from survey.site import load_site

    show_warnings()
    with Store(load_site(folder)) as store:
        steps = detect_on_days(store, first, last, track)
        held = count(count_events(store), "event")
    print(f"Listened to {count(steps, 'step')}. The catalogue has {held}")
