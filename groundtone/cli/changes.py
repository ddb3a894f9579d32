"""Commands that keep the baseline when the equipment changes."""

import datetime as dt
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from groundtone.cli.arguments import SiteFolder, day_option, load_site
from groundtone.cli.terminal import notice, show, show_warnings, track

app = typer.Typer()

StationIds = Annotated[list[str] | None, typer.Option(metavar="ID", help="May be repeated.")]
OutFolder = Annotated[Path, typer.Option(metavar="DIR", help="A new folder for the results.")]


def _weight(what: str) -> Any:
    def number(value: float) -> float:
        if not 0 <= value <= 1e4:
            raise typer.BadParameter("expected a number from 0 to 10000")
        return value

    return typer.Option(metavar="FACTOR", callback=number, help=f"Scales the weight on {what}.")


Term = StrEnum("Term", "survey source receiver offset midpoint trace")


@app.command()
def match(
    base: Annotated[Path, typer.Argument(help="The file to look like.")],
    monitor: Annotated[Path, typer.Argument(help="The file to filter.")],
    out: Annotated[Path, typer.Argument(help="The SEG-Y file to write.")],
    window: Annotated[
        tuple[float, float],
        typer.Option(metavar="T0 T1", help="Seconds after the shot, where nothing has changed."),
    ],
    term: Annotated[
        list[Term] | None,
        typer.Option(help="Fit only this term, beside the survey's. May be repeated."),
    ] = None,
) -> None:
    """Filter a monitor survey to match its base."""
    from groundtone.commands.changes.match import match_files

    terms = [name.value for name in term] if term else None
    show(match_files(base, monitor, out, window, terms, notice))


@app.command()
def replaced(
    folder: SiteFolder,
    day: Annotated[dt.date | None, day_option(help="The new equipment's first whole day.")] = None,
    source: StationIds = None,
    receiver: StationIds = None,
    undo: Annotated[bool, typer.Option("--undo", help="Take it out of the record.")] = False,
) -> None:
    """Record a replaced source or receiver, or list those recorded."""
    from groundtone.commands.changes.replaced import change_record, describe_record

    if day is None and (source or receiver or undo):
        raise typer.BadParameter("give the new equipment's first whole day", param_hint="--day")
    show_warnings()
    site = load_site(folder)
    if day is not None:
        show(change_record(site, day, source or [], receiver or [], undo, track))
    show(describe_record(site))


@app.command()
def cross_image(
    folder: SiteFolder,
    base: Annotated[Path, typer.Argument(help="The earlier survey's shots.")],
    monitor: Annotated[Path, typer.Argument(help="The later one's.")],
    out: OutFolder,
) -> None:
    """Image only what two surveys of different geometry both see."""
    from groundtone.commands.changes import images

    show(images.cross_image(load_site(folder), [base, monitor], out, track, notice))


@app.command()
def joint_image(
    folder: SiteFolder,
    surveys: Annotated[
        list[Path],
        typer.Argument(metavar="SURVEY...", help="Shots, or a table of firings; earliest first."),
    ],
    out: OutFolder,
    iterations: Annotated[int, typer.Option(min=5, max=10_000)] = 50,
    dip: Annotated[float, _weight("smoothness along the reflectors")] = 1.0,
    calendar: Annotated[float, _weight("likeness from one survey to the next")] = 1.0,
    sparsity: Annotated[float, _weight("keeping changes to few places")] = 1.0,
) -> None:
    """Image several surveys together, blended ones included."""
    from edge.api import Penalties
    from groundtone.commands.changes import images

    penalties = Penalties(dip, calendar, sparsity)
    show(images.joint_image(load_site(folder), surveys, out, penalties, iterations, track, notice))
