"""Arguments that several commands share."""

import datetime as dt
from pathlib import Path
from typing import Annotated, Any

import typer

SiteFolder = Annotated[Path, typer.Argument(metavar="SITE", help="The site folder.")]

StationIds = Annotated[list[str] | None, typer.Option(metavar="ID", help="May be repeated.")]
Undo = Annotated[bool, typer.Option("--undo", help="Take it out of the record.")]


def day_option(*names: str, help: str) -> Any:
    return typer.Option(*names, parser=_parse_day, metavar="YYYY-MM-DD", help=help)


def _parse_day(text: str) -> dt.date:
    try:
        return dt.date.fromisoformat(text)
    except ValueError:
        raise typer.BadParameter(f"{text!r} is not a date such as 2025-04-30") from None
