"""What `check` and `verify` say of a site folder against its history."""

import sqlite3
from collections.abc import Iterator

from edge.api import INDEX, Store, held_days, read_history, refuse_misfit
from survey.errors import InputError
from survey.site import Site

_LISTED = 10


def check_history(site: Site) -> list[str]:
    """Raise if the site folder does not fit its store's baseline. Returns notices."""
    if not (site.store / INDEX).exists():
        return []
    try:
        with Store(site) as store:
            refusal, notices = read_history(store).refusal, list(describe_held(store))
    except (InputError, OSError, sqlite3.Error) as error:
        return [f"the site folder could not be checked against the store: {error}"]
    if refusal:
        raise site.error(refusal)
    return notices


def unmapped(store: Store) -> list[str]:
    """What keeps stored days from being mapped, however sound their files."""
    try:
        refuse_misfit(store)
    except InputError as error:
        return [str(error)]
    return list(describe_held(store))


def describe_held(store: Store) -> Iterator[str]:
    lines = held_days.still_held(store)
    yield from lines[:_LISTED]
    if len(lines) > _LISTED:
        yield f"and {len(lines) - _LISTED:,} more days are held aside"
