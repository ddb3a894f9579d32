"""`groundtone verify`: whether the store holds what its index says, and what it no longer does."""

import itertools
from collections.abc import Iterator
from pathlib import Path

from edge.api import (
    DAMAGED_FOLDER,
    INDEX,
    Damage,
    Kind,
    Store,
    find_damage,
    find_strays,
    index_faults,
    losses,
    repair,
    set_aside,
)
from groundtone.commands import FailedError
from groundtone.commands.history import unmapped
from groundtone.wording import count
from survey.clock import SECOND, day_of
from survey.errors import InputError
from survey.runtime.progress import Track
from survey.site import Site


def verify_site(site: Site, with_repair: bool, track: Track) -> Iterator[str]:
    """Check the store, and fail unless it is sound or has been made so. Strays do no harm."""
    index = site.store / INDEX
    if not index.exists():
        raise InputError(site.store, f"there is no store to verify: it has no {INDEX}")
    with Store(site) as store:
        if faults := index_faults(store):
            raise InputError(index, f"the index is damaged; restore it from a backup: {faults[0]}")
        products = store.products()
        damage, strays = find_damage(store, track(products, "Verifying")), find_strays(store)
        for found in damage:
            yield f"damaged: {found.product.path} {found.cause}"
        for path in strays:
            yield f"stray: {path} is not in the index"
        yield from _losses(store)
        megabytes = sum(product.bytes for product in products) / 1e6
        verdict = f"{len(damage):,} damaged" if damage else "all sound"
        yield from (held := unmapped(store))
        verdict = "none damaged, but not every day is mapped" if held and not damage else verdict
        yield f"Checked {count(len(products), 'file')}, {megabytes:,.1f} MB: {verdict}"
        if with_repair and (damage or strays):
            yield from _repair(store, damage, strays, track)
        elif damage:
            yield "--repair sets them aside, and makes again what can be made"
            raise FailedError


def _repair(store: Store, damage: list[Damage], strays: list[Path], track: Track) -> Iterator[str]:
    from edge.api import close_days

    # A day with no shots yet is still open, and is the edge's to close.
    closed = {found.product.day for found in damage} & set(store.days(Kind.SHOTS))
    with store.writing():
        for path in strays:
            set_aside(store, path)
        repair(store, damage)
    close_days(store, closed, track)
    gone = [
        d.product for d in damage if not store.find(d.product.kind, d.product.day, d.product.name)
    ]
    for product in gone:
        yield f"not made again: {product.path}"
    yield (
        f"Made {count(len(damage) - len(gone), 'file')} again; "
        f"the bad are in {store.root / DAMAGED_FOLDER}"
    )


def _losses(store: Store) -> Iterator[str]:
    def cause(loss: losses.Loss) -> tuple[str, str]:
        return loss.kind, loss.reason

    for (kind, reason), group in itertools.groupby(
        sorted(losses.all_losses(store), key=cause), cause
    ):
        lost = list(group)
        first, last = day_of(lost[0].first_ns), day_of(lost[-1].first_ns)
        hours = sum(loss.last_ns - loss.first_ns for loss in lost) / SECOND / 3600
        yield f"gone for {reason}: {hours:.4g} h of {kind}, {first} to {last}"
