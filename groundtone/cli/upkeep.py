"""Commands that look after a running site."""

from typing import Annotated

import typer

from groundtone.cli.arguments import SiteFolder, load_site
from groundtone.cli.terminal import show, track

app = typer.Typer()


@app.command()
def verify(
    folder: SiteFolder,
    repair: Annotated[
        bool,
        typer.Option("--repair", help="Set bad files aside, and make again what can be made."),
    ] = False,
) -> None:
    """Check every file of the store against its checksum."""
    from groundtone.commands.verify import verify_site

    show(verify_site(load_site(folder), repair, track))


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
) -> None:
    """List the alarms that are active or unacknowledged."""
    from groundtone.commands.alarms import list_alarms

    print(list_alarms(load_site(folder), acknowledge or [], every, as_json))
