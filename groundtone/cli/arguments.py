"""Arguments that several commands share."""

import datetime as dt
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    from survey.site import Site

SiteFolder = Annotated[Path, typer.Argument(metavar="SITE", help="The site folder.")]

Json = Annotated[bool, typer.Option("--json", help="Print JSON, for programs.")]


def load_site(folder: Path) -> "Site":
    """Load a site folder. Its modules are imported only now, as they need NumPy."""
    from survey import site

    return site.load_site(folder)


def day_option(*names: str, help: str) -> Any:
    return typer.Option(*names, parser=_parse_day, metavar="YYYY-MM-DD", help=help)


def _parse_day(text: str) -> dt.date:
    try:
        return dt.date.fromisoformat(text)
    except ValueError:
        raise typer.BadParameter(f"{text!r} is not a date such as 2025-04-30") from None


FirstDay = Annotated[dt.date | None, day_option("--from", help="By default the first day.")]
LastDay = Annotated[dt.date | None, day_option("--to", help="By default the last.")]
