"""Commands that export the products, or make them again."""

import datetime as dt
from pathlib import Path
from typing import Annotated

import typer

from groundtone.cli.arguments import SiteFolder, day_option
from groundtone.cli.terminal import show_warnings, track

app = typer.Typer()


@app.command()
def export(
    folder: SiteFolder,
    what: Annotated[
        str, typer.Argument(help="attributes, shots, passive, cube, events or report.")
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
