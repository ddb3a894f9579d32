"""The files that a transaction may add or remove, listed before it does.

However the transaction ends, a kill included, the index says which of them should exist, and
settling removes the rest. So recovery needs no walk of the store, and never touches a file that it
did not write.
"""

import sqlite3
from contextlib import suppress
from pathlib import Path


class Pending:
    def __init__(self, root: Path, db: sqlite3.Connection) -> None:
        self._root, self._db = root, db
        self._list = root / "run" / "pending"
        self._own: list[str] = []

    def add(self, *paths: Path) -> None:
        names = [str(path.relative_to(self._root)) for path in paths]
        self._own += names
        # A full disk must not stop files from being removed.
        with suppress(OSError), self._list.open("a", encoding="utf-8") as file:
            file.writelines(f"{name}\n" for name in names)

    def settle(self) -> None:
        """Remove the files that our own transaction has left unindexed."""
        if self._own:
            names, self._own = self._own, []
            self._remove_unindexed(names)

    def settle_predecessor(self) -> None:
        """Remove those of a killed transaction. Call it at the start of another."""
        try:
            listed = self._list.read_text("utf-8", "replace")
        except FileNotFoundError:
            return
        *whole_lines, _ = listed.split("\n")
        self._remove_unindexed([name for name in whole_lines if _could_be_product(name)])

    def _remove_unindexed(self, names: list[str]) -> None:
        for name in names:
            if not self._db.execute("SELECT 1 FROM products WHERE path = ?", (name,)).fetchone():
                with suppress(OSError):  # at worst a stray, which `verify` reports
                    (self._root / name).unlink()
        self._list.unlink(missing_ok=True)


def _could_be_product(name: str) -> bool:
    """Whether a name has a product's shape. A power cut may leave rubbish in the list."""
    parts = name.split("/")
    return name.isprintable() and len(parts) == 3 and not {"", ".", ".."} & set(parts)
