"""The raw archive: miniSEED exactly as it came, indexed by time."""

import datetime as dt
import hashlib
import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from operator import methodcaller

from edge.store.kinds import Kind
from edge.store.store import Product, Store
from survey.clock import DAY, SECOND, day_of

# Bounding the spans lets a query by time use the index from both sides.
_LONGEST_SPAN_NS = 120 * SECOND

Span = tuple[int, int]


@dataclass(frozen=True)
class Slice:
    """Whole, sound records, and the spans of time [first, last) in which they have samples."""

    records: bytes
    spans: list[Span]


def add_slices(store: Store, slices: Sequence[Slice], origin: str, day: dt.date) -> None:
    """Archive slices as one file of a day, within a transaction."""
    pieces, digest = [piece.records for piece in slices], hashlib.sha256()
    for records in pieces:
        digest.update(records)
    sha256 = digest.hexdigest()
    name, inputs = sha256[:20], {"from": origin}
    if store.find(Kind.RAW, day, name):
        return
    write = methodcaller("writelines", pieces)
    add_spans(store, store.put(Kind.RAW, day, name, ".mseed", write, inputs, sha256), slices)


def add_spans(store: Store, product: Product, slices: Sequence[Slice]) -> None:
    """Index a file that consists of these slices."""
    offsets = itertools.accumulate((len(piece.records) for piece in slices), initial=0)
    rows = (
        (
            start_ns,
            min(start_ns + _LONGEST_SPAN_NS, last_ns),
            product.id,
            offset,
            len(piece.records),
        )
        for piece, offset in zip(slices, offsets, strict=False)
        for first_ns, last_ns in piece.spans
        for start_ns in range(first_ns, last_ns, _LONGEST_SPAN_NS)
    )
    store.db.executemany("INSERT INTO raw_spans VALUES (?, ?, ?, ?, ?)", rows)


def read_slices(store: Store, first_ns: int, last_ns: int) -> Iterator[bytes]:
    """The slices that have samples in [first, last)."""
    query = """SELECT DISTINCT path, offset, length FROM raw_spans JOIN products ON id = product
               WHERE first_ns > ? AND first_ns < ? AND last_ns > ? ORDER BY id, offset"""
    rows = store.db.execute(query, (first_ns - _LONGEST_SPAN_NS, last_ns, first_ns)).fetchall()
    for path, offset, length in rows:
        with (store.root / path).open("rb") as file:
            file.seek(offset)
            yield file.read(length)


def files_between(store: Store, first_ns: int, last_ns: int) -> list[Product]:
    """The files that have samples in [first, last)."""
    condition = """id IN (SELECT product FROM raw_spans
                          WHERE first_ns > ? AND first_ns < ? AND last_ns > ?)"""
    return store.select(condition, first_ns - _LONGEST_SPAN_NS, last_ns, first_ns)


def spans_of(store: Store, product: Product) -> list[Span]:
    query = "SELECT first_ns, last_ns FROM raw_spans WHERE product = ?"
    return merge_spans(store.db.execute(query, (product.id,)).fetchall())


def recorded_spans(store: Store, first_ns: int, last_ns: int) -> list[Span]:
    query = """SELECT max(first_ns, :first), min(last_ns, :last) FROM raw_spans
               WHERE first_ns > :earliest AND first_ns < :last AND last_ns > :first"""
    bounds = {"earliest": first_ns - _LONGEST_SPAN_NS, "first": first_ns, "last": last_ns}
    return merge_spans(store.db.execute(query, bounds).fetchall())


def recorded_days(store: Store) -> list[dt.date]:
    query = """SELECT first_ns / :day FROM raw_spans
               UNION SELECT (last_ns - 1) / :day FROM raw_spans ORDER BY 1"""
    return [day_of(number * DAY) for (number,) in store.db.execute(query, {"day": DAY})]


def merge_spans(spans: Sequence[Span]) -> list[Span]:
    merged: list[Span] = []
    for first_ns, last_ns in sorted(set(spans)):
        if merged and first_ns <= merged[-1][1]:
            merged[-1] = (merged[-1][0], max(merged[-1][1], last_ns))
        else:
            merged.append((first_ns, last_ns))
    return merged
