"""Commands for remote operators, and the site's side of them."""

import typer

app = typer.Typer()
