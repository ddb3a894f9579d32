"""Commands that read users' files."""

import datetime as dt
from pathlib import Path
from typing import Annotated

import typer

from groundtone.cli.arguments import SiteFolder, day_option, load_site
from groundtone.cli.terminal import complain, notice, show, show_warnings, track

app = typer.Typer()


@app.command()
def ingest(
    folder: SiteFolder,
    files: Annotated[
        list[Path],
        typer.Argument(metavar="FILE...", help="miniSEED, SEG-Y or SEG-2, or folders of them."),
    ],
    day: Annotated[dt.date | None, day_option(help="For shots that carry no date.")] = None,
) -> None:
    """Take raw recordings or daily shots, and make their products."""
    from groundtone.commands.ingest import ingest_files

    show_warnings()
    show(ingest_files(load_site(folder), files, day, track, notice, complain))


@app.command()
def compare(
    base: Annotated[Path, typer.Argument(help="The earlier file.")],
    monitor: Annotated[Path, typer.Argument(help="The later one.")],
    window: Annotated[
        tuple[float, float] | None,
        typer.Option(
            metavar="T0 T1", help="Seconds after the shot; by default the whole common trace."
        ),
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="CSV", help="Also write a row for each pair.")
    ] = None,
) -> None:
    """Measure the 4D attributes between two SEG-Y or SEG-2 files."""
    from groundtone.commands.compare import compare_files

    show(compare_files(base, monitor, window, out, track, notice))
