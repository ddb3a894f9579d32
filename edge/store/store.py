"""The store: an index in SQLite, and immutable files that exist only once it says so."""

import datetime as dt
import hashlib
import json
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, BinaryIO, Self

from edge.store.changelog.writer import ChangeLog
from edge.store.connection import atomically, checkpoint, connect, index_lock
from edge.store.pending import Pending
from edge.store.provenance import site_snapshot, software_version
from edge.store.schema import INDEX, DamagedIndexError, bring_up_to_date, is_damage
from survey.runtime.files import replacing, scratch_for
from survey.runtime.locks import locked
from survey.site import Site

_WRITER_TIMEOUT_S = 1800.0
_BUSY_S = 60.0
_REBUILD_S = 2.0
_PRODUCT_COLUMNS = "id, kind, day, name, revision, path, sha256, bytes"


@dataclass(frozen=True)
class Product:
    id: int
    kind: str
    day: dt.date
    name: str
    revision: int
    path: Path
    sha256: str
    bytes: int


class Store:
    """One thread's connection. Any number may read while one writes."""

    def __init__(self, site: Site) -> None:
        self.site, self.root = site, site.store
        (self.root / "run").mkdir(parents=True, exist_ok=True)
        self.deferred_days: frozenset[dt.date] = frozenset()
        self._writing = False
        self._settings_digest, self._snapshot = site_snapshot(site)
        with ExitStack() as stack:
            stack.enter_context(index_lock(self.root, _REBUILD_S))
            stack.push(self._name_damage)
            self.db = stack.enter_context(closing(connect(self.root / INDEX, _BUSY_S)))
            self._inode = (self.root / INDEX).stat().st_ino
            self._pending = Pending(self.root, self.db)
            self.changelog = ChangeLog(self.root, self.db)
            self._prepare()
            self._closing = stack.pop_all()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *raised: Any) -> None:
        try:
            if self.db.total_changes and not self.db.in_transaction and self._is_in_place():
                self._after_writing()
        finally:
            self._closing.__exit__(*raised)

    @contextmanager
    def writing(self) -> Iterator[None]:
        """Keep other processes from changing the products, while reading, computing and writing."""
        if self._writing:
            yield
            return
        refusal = f"{self.root}: another process has been writing to the store for too long"
        with locked(self.root / "run" / "writer.lock", refusal, _WRITER_TIMEOUT_S):
            self._writing = True
            try:
                yield
            finally:
                self._writing = False

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """Keep all of a block's rows and files, or none."""
        if not self._is_in_place():
            raise DamagedIndexError(self.root, "no longer the file that was opened")
        try:
            with atomically(self.db, "IMMEDIATE"):
                self._pending.settle_predecessor()
                yield
            # Before replaced files go, so that the change log names none that has gone.
            self._after_writing(compact=True)
        finally:
            self._pending.settle()

    def put(
        self,
        kind: str,
        day: dt.date,
        name: str,
        suffix: str,
        write: Callable[[BinaryIO], object],
        inputs: Mapping[str, Any] | None = None,
        sha256: str | None = None,
    ) -> Product:
        """Add a file within a transaction, replacing any product of the same kind, day and name.

        A caller that already has the file's checksum may save it being read back.
        """
        assert self.db.in_transaction
        revision = self.next_revision(kind, day, name)
        path = Path(kind, str(day), f"{name or kind}.r{revision}{suffix}")
        self._pending.add(self.root / path, scratch_for(self.root / path))
        with replacing(self.root / path) as scratch, scratch.open("w+b") as file:
            write(file)
            size = file.seek(0, 2)
            file.seek(0)
            sha256 = sha256 or hashlib.file_digest(file, "sha256").hexdigest()
        made = {"software": software_version(), "settings": self._settings_digest, "inputs": inputs}
        self.db.execute(
            "INSERT OR IGNORE INTO settings VALUES (?, ?)", (self._settings_digest, self._snapshot)
        )
        written = Product(0, kind, day, name, revision, self.root / path, sha256, size)
        return self.enter(written, made)

    def enter(self, file: Product, provenance: Mapping[str, Any]) -> Product:
        """Within a transaction, index a file that is in place, and give it its id."""
        if previous := self.find(file.kind, file.day, file.name):
            self.remove(previous)
        path = str(file.path.relative_to(self.root))
        row = (file.kind, str(file.day), file.name, file.revision, path, file.sha256, file.bytes)
        insert = "INSERT INTO products VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, ?)"
        return replace(
            file, id=self.db.execute(insert, (*row, json.dumps(provenance))).lastrowid or 0
        )

    def next_revision(self, kind: str, day: dt.date, name: str) -> int:
        previous = self.find(kind, day, name)
        return 1 + (previous.revision if previous else self._damaged_revision(kind, day, name))

    def remove(self, product: Product) -> None:
        assert self.db.in_transaction
        self.db.execute("DELETE FROM products WHERE id = ?", (product.id,))
        self._pending.add(product.path)

    def note_damaged(self, product: Product) -> None:
        """Record a product as damaged, so that its revision is not used again."""
        row = (product.kind, str(product.day), product.name, product.revision)
        self.db.execute("REPLACE INTO damaged VALUES (?, ?, ?, ?)", row)

    def holds(self, product: Product) -> bool:
        return bool(self.select("id = ?", product.id))

    def find(self, kind: str, day: dt.date, name: str = "") -> Product | None:
        return next(iter(self.select("kind = ? AND day = ? AND name = ?", kind, day, name)), None)

    def products(self, kind: str | None = None, day: dt.date | None = None) -> list[Product]:
        """Those of a kind, of a day, or all: by day, then in the order that they were written."""
        given = {name: value for name, value in (("kind", kind), ("day", day)) if value is not None}
        return self.select(" AND ".join(f"{name} = ?" for name in given) or "true", *given.values())

    def select(self, condition: str, *values: object) -> list[Product]:
        """The products that meet a condition in SQL, by day. For the store's own modules."""
        query = f"SELECT {_PRODUCT_COLUMNS} FROM products WHERE {condition} ORDER BY day, id"
        values = tuple(str(value) if isinstance(value, dt.date) else value for value in values)
        return [self._product(row) for row in self.db.execute(query, values)]

    def days(self, kind: str) -> list[dt.date]:
        rows = self.db.execute(
            "SELECT DISTINCT day FROM products WHERE kind = ? ORDER BY day", (kind,)
        )
        return [dt.date.fromisoformat(day) for (day,) in rows]

    def provenance(self, product: Product) -> dict[str, Any]:
        row = self.db.execute("SELECT provenance FROM products WHERE id = ?", (product.id,))
        return dict(json.loads(row.fetchone()[0]))

    def fact(self, name: str) -> Any:
        row = self.db.execute("SELECT value FROM facts WHERE name = ?", (name,)).fetchone()
        return json.loads(row[0]) if row else None

    def set_fact(self, name: str, value: Any) -> None:
        self.db.execute("REPLACE INTO facts VALUES (?, ?)", (name, json.dumps(value)))

    def set_timeout(self, seconds: float) -> None:
        """How long this connection waits for another's transaction."""
        self.db.execute(f"PRAGMA busy_timeout = {max(0, int(1e3 * seconds))}")

    def _prepare(self) -> None:
        bring_up_to_date(self.root, self.db)
        self.db.executescript("PRAGMA synchronous=FULL; PRAGMA foreign_keys=ON")
        self.changelog.open()

    def _after_writing(self, compact: bool = False) -> None:
        self.changelog.keep(compact)
        checkpoint(self.root / INDEX, self.db)

    def _is_in_place(self) -> bool:
        """Whether the index has been neither removed nor replaced. SQLite would write on unseen."""
        try:
            return (self.root / INDEX).stat().st_ino == self._inode
        except FileNotFoundError:
            return False

    def _name_damage(self, _: object, error: BaseException | None, __: object) -> None:
        if is_damage(error):
            raise DamagedIndexError(self.root, f"damaged ({error})") from error

    def _damaged_revision(self, kind: str, day: dt.date, name: str) -> int:
        query = "SELECT total(revision) FROM damaged WHERE kind = ? AND day = ? AND name = ?"
        return int(self.db.execute(query, (kind, str(day), name)).fetchone()[0])

    def _product(self, row: tuple[Any, ...]) -> Product:
        number, kind, day, name, revision, path, sha256, size = row
        day = dt.date.fromisoformat(day)
        return Product(number, kind, day, name, revision, self.root / path, sha256, size)
