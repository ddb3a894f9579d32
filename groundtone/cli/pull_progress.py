"""Showing a pull at the terminal: a line a file, and a bar for the one that is on its way."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from rich import progress
from rich.console import Console

from groundtone.remote.pull import FileProgress
from groundtone.wording import size


@contextmanager
def pull_progress(quiet: bool) -> Iterator[FileProgress]:
    bar = progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.DownloadColumn(),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=sys.stdout.isatty(),
        disable=quiet or not sys.stderr.isatty(),
    )
    task = bar.add_task("Asking what is new", total=None)

    def show(path: Path, held_bytes: int, all_bytes: int) -> None:
        bar.update(task, description=str(path), completed=held_bytes, total=all_bytes)
        if held_bytes == all_bytes and not quiet:
            print(f"{size(all_bytes):>9}  {path}", flush=True)

    with bar:
        yield show
