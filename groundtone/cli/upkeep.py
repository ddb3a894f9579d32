"""Commands that look after a site: its event catalogue, its store and its alarms."""

import datetime as dt
from pathlib import Path
from typing import Annotated

import typer

from groundtone.cli.arguments import FirstDay, LastDay, SiteFolder, day_option, load_site
from groundtone.cli.terminal import complain, show, show_warnings, track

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
def listen(folder: SiteFolder, first: FirstDay = None, last: LastDay = None) -> None:
    """Search the stored recording for events again."""
    from groundtone.commands.events import listen

    show_warnings()
    print(listen(load_site(folder), first, last, track))


@app.command()
def verify(
    folder: SiteFolder,
    repair: Annotated[
        bool, typer.Option("--repair", help="Rebuild a lost index, and make bad files again.")
    ] = False,
) -> None:
    """Check every file of the store against its checksum."""
    from groundtone.commands.verify import verify_site

    show(verify_site(load_site(folder), repair, track))


@app.command()
def backup(
    folder: SiteFolder, out: Annotated[Path, typer.Argument(help="The file to write.")]
) -> None:
    """Copy the whole site into one file, while it runs. The file holds the site's secret key."""
    from groundtone.commands.backup.create import back_up

    show(back_up(load_site(folder), out, track, complain))


@app.command()
def restore(
    out: Annotated[Path, typer.Argument(help="A file that `backup` wrote.")],
    folder: Annotated[Path, typer.Argument(metavar="SITE", help="A new or empty folder.")],
) -> None:
    """Make a site folder from a backup."""
    from groundtone.commands.backup import restore

    print(restore.restore(out, folder))


@app.command()
def alarms(
    folder: SiteFolder,
    acknowledge: Annotated[
        list[int] | None,
        typer.Option(metavar="ID", help="Acknowledge this alarm first. May be repeated."),
    ] = None,
    every: Annotated[
        bool, typer.Option("--all", help="Include those that are cleared and acknowledged.")
    ] = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
    full: Annotated[bool, typer.Option("--full", help="List them all, however many.")] = False,
) -> None:
    """List the alarms that are active or unacknowledged."""
    from groundtone.commands.alarms import list_alarms

    print(list_alarms(load_site(folder), acknowledge or [], every, as_json, full))
