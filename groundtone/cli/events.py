"""Commands for the microseismic catalogue."""

import typer

app = typer.Typer()
