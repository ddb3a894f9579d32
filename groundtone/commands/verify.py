"""`groundtone verify`: whether the store holds what its index says, and what it no longer does."""

import itertools
from collections.abc import Iterator
from pathlib import Path

from edge.api import (
    CHANGELOG,
    DAMAGED_FOLDER,
    INDEX,
    AlarmKind,
    Damage,
    DamagedIndexError,
    Kind,
    Store,
    alarms,
    audit,
    find_damage,
    find_strays,
    has_data,
    losses,
    move_aside,
    rebuild_index,
    repair,
    rewrite_log,
)
from groundtone.commands import FailedError
from groundtone.commands.history import unmapped
from groundtone.wording import count
from survey.clock import SECOND, day_of
from survey.errors import InputError
from survey.runtime.progress import Track
from survey.site import Site

_UNLOGGED = (
    "the change log did not hold the whole history: events, verdicts, replacements and the "
    "baseline's start may be missing, so check them"
)


def verify_site(site: Site, with_repair: bool, track: Track) -> Iterator[str]:
    """Check the store, and fail unless it is sound or has been made so. Strays do no harm."""
    root = site.store
    if not ((root / INDEX).exists() or (root / CHANGELOG).exists() or has_data(root)):
        raise InputError(root, f"there is no store to verify: it has no {INDEX}")
    try:
        yield from _verify(site, with_repair, track)
    except DamagedIndexError:
        if not with_repair:
            raise
        whole = rebuild_index(root)
        yield "Rebuilt the index from the store's files"
        if not whole:
            yield f"warning: {_UNLOGGED}"
            with Store(site) as store:
                alarms.incident(store, AlarmKind.STORE_DAMAGED, INDEX, _UNLOGGED, critical=True)
        yield from _verify(site, with_repair, track)


def _verify(site: Site, with_repair: bool, track: Track) -> Iterator[str]:
    with Store(site) as store:
        found = audit(store)
        if found.index_faults:
            raise DamagedIndexError(store.root, f"damaged ({found.index_faults[0]})")
        if found.log_fault:
            yield f"damaged: {store.root / CHANGELOG} {found.log_fault}"
            if with_repair:
                rewrite_log(store)
                yield "Wrote the change log again from the index"
        strays = find_strays(store)
        if with_repair and strays:
            from edge.api import adopt

            if adopted := adopt(store, strays):
                yield f"Adopted {count(len(adopted), 'sound file')} that the index did not know"
                yield f"warning: {_UNLOGGED}"
                alarms.incident(store, AlarmKind.STORE_DAMAGED, "files", _UNLOGGED)
                strays = find_strays(store)
        products = store.products()
        damage = find_damage(store, track(products, "Verifying"))
        for each in damage:
            yield f"damaged: {each.product.path} {each.cause}"
        for path in strays:
            yield f"stray: {path} is not in the index"
        yield from _losses(store)
        megabytes = sum(product.bytes for product in products) / 1e6
        bad = len(damage) + bool(found.log_fault and not with_repair)
        verdict = f"{bad:,} damaged" if bad else "all sound"
        yield from (held := unmapped(store))
        verdict = "none damaged, but not every day is mapped" if held and not bad else verdict
        yield f"Checked {count(len(products), 'file')}, {megabytes:,.1f} MB: {verdict}"
        if with_repair and (damage or strays):
            yield from _repair(store, damage, strays, track)
        elif bad:
            yield "--repair sets them aside, and makes again what can be made"
            raise FailedError


def _repair(store: Store, damage: list[Damage], strays: list[Path], track: Track) -> Iterator[str]:
    from edge.api import close_days

    # A day with no shots yet is still open, and is the edge's to close.
    closed = {found.product.day for found in damage} & set(store.days(Kind.SHOTS))
    with store.writing():
        for path in strays:
            move_aside(store.root, path)
        repair(store, damage)
    if damage:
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
