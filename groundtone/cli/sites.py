"""Commands that make and inspect a site folder."""

import json
from pathlib import Path
from typing import Annotated

import typer

from groundtone.cli.arguments import Json, SiteFolder, load_site
from groundtone.cli.terminal import notice, show, track

app = typer.Typer()


@app.command()
def demo(
    folder: Annotated[Path, typer.Argument(metavar="[DIR]", help="A new folder.")] = Path(
        "groundtone-demo"
    ),
) -> None:
    """Run the whole system on the simulator, on a fast clock."""
    from groundtone.commands.demo import run_demo

    show(run_demo(folder, track), flush=True)


@app.command()
def init(
    folder: SiteFolder,
    preset: Annotated[str, typer.Option(help="demo, schoonebeek or peace-river.")] = "demo",
) -> None:
    """Write a commented site folder."""
    from survey.scaffold import create_site

    create_site(folder, preset)
    print(f"Wrote {folder}. Edit site.toml and its tables, then run: groundtone check {folder}")


@app.command()
def check(
    folder: SiteFolder,
    as_json: Json = False,
) -> None:
    """Validate a site folder, and print what it implies."""
    from groundtone.commands.site_summary import describe, notices, summarise

    site = load_site(folder)
    summary = summarise(site)
    print(json.dumps(summary, indent=1) if as_json else describe(summary))
    for message in notices(site):
        notice(message)
