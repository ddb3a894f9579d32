"""Setting damaged files aside, and owing whatever can be made again from what is left."""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from edge.store import alarms, losses, raw, work_queue
from edge.store.baseline import monitored_days
from edge.store.losses import STEPS, Reason
from edge.store.store import Product, Store
from edge.store.verify import Damage
from edge.store.work_queue import Stage
from survey.clock import DAY, day_of, midnight
from survey.runtime import metrics

FOLDER = "damaged"
_SHOTS = "shots"
_PUBLISHED = (
    "successions",
    "calibration",
    "sensitivity",
    "migrated",
    "baseline_image",
    "image",
    "attributes",
)


def repair(store: Store, found: Sequence[Damage]) -> None:
    """Inputs go first, so that nothing is owed from a file that is itself damaged."""
    order = {raw.KIND: 0, STEPS: 1, _SHOTS: 2}
    with store.writing():
        for damage in sorted(found, key=lambda damage: order.get(damage.product.kind, 3)):
            if store.select("id = ?", damage.product.id):
                _repair(store, damage)


def set_aside(store: Store, path: Path) -> None:
    """Nothing is deleted: a person may still save part of it."""
    place = store.root / FOLDER / "_".join(path.relative_to(store.root).parts)
    place.parent.mkdir(exist_ok=True)
    with suppress(FileNotFoundError):
        path.replace(place)


def _repair(store: Store, damage: Damage) -> None:
    product = damage.product
    forget = {raw.KIND: _forget_raw, STEPS: _forget_step, _SHOTS: _forget_shots}
    set_aside(store, product.path)
    with store.transaction():
        row = (product.kind, str(product.day), product.name, product.revision)
        store.db.execute("REPLACE INTO damaged VALUES (?, ?, ?, ?)", row)
        remade = forget.get(product.kind, _forget_other)(store, product)
        name = str(product.path.relative_to(store.root))
        text = f"{name} {damage.cause}; {'it is made again' if remade else 'it is lost'}"
        # An event rather than a state: it stays open until somebody acknowledges it.
        alarms.state(store, "store_damaged", name, text, "warning" if remade else "critical")
        alarms.state(store, "store_damaged", name, None)
    metrics.count("damaged_files", kind=product.kind)


def _forget_raw(store: Store, product: Product) -> bool:
    """An owed step goes on with what is left, unless it has a result from when all was there."""
    losses.record(store, raw.KIND, Reason.DAMAGE, raw.spans_of(store, product))
    store.remove(product)
    owed = {start for start in work_queue.due_steps(store) if losses.is_sealed(store, start)}
    for day in {day_of(start_ns) for start_ns in owed}:
        for start_ns in owed.intersection(map(_start_of, store.products(STEPS, day))):
            work_queue.step_done(store, start_ns)
    return False


def _forget_step(store: Store, product: Product) -> bool:
    store.remove(product)
    day, start_ns = product.day, _start_of(product)
    if not losses.is_sealed(store, start_ns):
        work_queue.owe_steps(store, [start_ns])
        return True
    if store.products(_SHOTS, day):
        losses.seal_day(store, day, Reason.DAMAGE)
        work_queue.day_done(store, Stage.SUM, day)
        for owed_ns in work_queue.due_steps(store, midnight(day), midnight(day) + DAY):
            work_queue.step_done(store, owed_ns)
    return False


def _forget_shots(store: Store, product: Product) -> bool:
    summed, day = "steps" in (store.provenance(product)["inputs"] or {}), product.day
    store.remove(product)
    if not store.products(_SHOTS, day):
        work_queue.day_done(store, Stage.PUBLISH, day)
    if summed and not losses.is_day_sealed(store, day):
        work_queue.owe_days(store, Stage.SUM, [day])
        return True
    return False


def _forget_other(store: Store, product: Product) -> bool:
    store.remove(product)
    if product.kind not in _PUBLISHED:
        return False
    if product.day in monitored_days(store):
        work_queue.owe_days(store, Stage.PUBLISH, [product.day])
        return True
    return product.day in work_queue.due_days(store, Stage.SUM)


def _start_of(step: Product) -> int:
    """A step file is named for its microsecond of the day."""
    return midnight(step.day) + 1000 * int(step.name)
