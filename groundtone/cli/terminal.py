"""Talking to the person at the terminal. Results go to stdout, and everything else to stderr."""

import logging
import sys
import time
from collections.abc import Iterable, Iterator, Sequence

from survey.runtime.progress import Item

_PLAIN_PROGRESS_S = 10.0


def show(lines: Iterable[str], flush: bool = False) -> None:
    for line in lines:
        print(line, flush=flush)


def confirm(question: str) -> bool:
    print(f"{question} [y/N] ", end="", file=sys.stderr, flush=True)
    return sys.stdin.readline().strip().lower() in ("y", "yes")


def complain(message: str) -> None:
    print(f"error: {message}", file=sys.stderr)


def notice(message: str) -> None:
    print(f"note: {message}", file=sys.stderr)


def show_warnings() -> None:
    """Let the library's warnings reach a one-off command's user as notes."""
    logging.basicConfig(level=logging.WARNING, format="note: %(message)s", force=True)


def track(items: Sequence[Item], description: str, /) -> Iterable[Item]:
    """Show progress: a bar on a terminal, and in a log a line now and then."""
    if len(items) < 2:
        return items
    if not sys.stderr.isatty():
        return _track_plainly(items, description)
    from rich import console, progress

    return progress.track(items, description, console=console.Console(stderr=True), transient=True)


def _track_plainly(items: Sequence[Item], description: str) -> Iterator[Item]:
    reported = time.monotonic()
    for done, item in enumerate(items):
        if time.monotonic() - reported > _PLAIN_PROGRESS_S:
            print(f"{description}: {done} of {len(items)}", file=sys.stderr)
            reported = time.monotonic()
        yield item
