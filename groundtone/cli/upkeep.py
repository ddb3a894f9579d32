"""Commands that look after a running site."""

import typer

app = typer.Typer()
