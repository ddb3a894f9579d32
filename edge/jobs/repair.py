"""Setting damaged files aside, and enqueueing whatever can be made again from what is left."""

from collections.abc import Callable, Sequence

from edge.store import alarms, losses, raw, work_queue
from edge.store.alarm_kinds import AlarmKind
from edge.store.baseline import monitored_days
from edge.store.damaged import move_aside
from edge.store.kinds import Kind
from edge.store.losses import Reason
from edge.store.store import Product, Store
from edge.store.verify import Damage
from survey.clock import day_of, midnight
from survey.runtime import metrics


def repair(store: Store, found: Sequence[Damage]) -> None:
    """Repair each file, inputs first, so that nothing is made again from a damaged one."""
    order: dict[str, int] = {Kind.RAW: 0, Kind.STEPS: 1, Kind.SHOTS: 2}
    with store.writing():
        for damage in sorted(found, key=lambda damage: order.get(damage.product.kind, 3)):
            if store.holds(damage.product):
                _repair(store, damage)


def _repair(store: Store, damage: Damage) -> None:
    product = damage.product
    move_aside(store.root, product.path)
    with store.transaction():
        store.note_damaged(product)
        remade = _FORGET.get(product.kind, _forget_other)(store, product)
        name = str(product.path.relative_to(store.root))
        text = f"{name} {damage.cause}; {'it is made again' if remade else 'it is lost'}"
        alarms.incident(store, AlarmKind.STORE_DAMAGED, name, text, critical=not remade)
    metrics.count("damaged_files", kind=product.kind)


def _forget_raw(store: Store, product: Product) -> bool:
    """Record the loss. A queued step goes on with what is left, unless it has a whole result."""
    losses.record(store, Kind.RAW, Reason.DAMAGE, raw.spans_of(store, product))
    store.remove(product)
    queued = {start for start in work_queue.STEP.due(store) if losses.is_sealed(store, start)}
    for day in {day_of(start_ns) for start_ns in queued}:
        for start_ns in queued.intersection(map(_start_of, store.products(Kind.STEPS, day))):
            work_queue.STEP.done(store, start_ns)
    return False


def _forget_step(store: Store, product: Product) -> bool:
    store.remove(product)
    day, start_ns = product.day, _start_of(product)
    if not losses.is_sealed(store, start_ns):
        work_queue.STEP.enqueue(store, [start_ns])
        return True
    if store.products(Kind.SHOTS, day):
        losses.seal_day(store, day, Reason.DAMAGE)
        work_queue.SUM.done(store, day)
        for queued_ns in work_queue.STEP.due(store):
            if day_of(queued_ns) == day:
                work_queue.STEP.done(store, queued_ns)
    return False


def _forget_shots(store: Store, product: Product) -> bool:
    summed, day = "steps" in (store.provenance(product)["inputs"] or {}), product.day
    store.remove(product)
    if not store.products(Kind.SHOTS, day):
        work_queue.PUBLISH.done(store, day)
    if summed and not losses.is_day_sealed(store, day):
        work_queue.SUM.enqueue(store, [day])
        return True
    return False


def _forget_other(store: Store, product: Product) -> bool:
    store.remove(product)
    if product.kind not in {kind for kind in Kind if kind.published}:
        return False
    if product.day in monitored_days(store):
        work_queue.PUBLISH.enqueue(store, [product.day])
        return True
    return product.day in work_queue.SUM.due(store)


_FORGET: dict[str, Callable[[Store, Product], bool]] = {
    Kind.RAW: _forget_raw,
    Kind.STEPS: _forget_step,
    Kind.SHOTS: _forget_shots,
}


def _start_of(step: Product) -> int:
    """A step file's start, from its name: the microsecond of the day."""
    return midnight(step.day) + 1000 * int(step.name)
