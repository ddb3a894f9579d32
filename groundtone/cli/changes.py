"""Commands that keep the baseline when the equipment changes."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

app = typer.Typer()


class Term(StrEnum):
    SURVEY = "survey"
    SOURCE = "source"
    RECEIVER = "receiver"
    OFFSET = "offset"
    MIDPOINT = "midpoint"
    TRACE = "trace"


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
    from groundtone.changes.match import match_files

    match_files(base, monitor, out, window, [name.value for name in term] if term else None)
