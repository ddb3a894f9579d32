"""The index's tables, a topic a file, and how an older format becomes this one.

Times are nanoseconds since 1970, and days are ISO dates.
"""

import sqlite3
from contextlib import closing
from importlib import resources
from pathlib import Path

from survey.errors import InputError
from survey.runtime.files import replacing
from survey.runtime.locks import locked

INDEX = "index.sqlite"
# To change a released format, edit tables/ and append the SQL that does the same to an old store.
MIGRATIONS: tuple[str, ...] = ()
_TIMEOUT_S = 600.0


def format_version() -> int:
    return 1 + len(MIGRATIONS)


def bring_up_to_date(root: Path, db: sqlite3.Connection) -> None:
    """Create or migrate the index, whole or not at all."""
    if _version_of(root, db) == format_version():
        return
    with locked(root / "run" / "create.lock", f"{root}: the store is being made", _TIMEOUT_S):
        version = _version_of(root, db)
        if version == 0:
            _refuse_if_used(root)
            db.execute("PRAGMA journal_mode=WAL")
            _apply(db, _table_definitions())
        elif version < format_version():
            _back_up(db, root / f"index.format-{version}.sqlite")
            _apply(db, ";\n".join(MIGRATIONS[version - 1 :]))


def _version_of(root: Path, db: sqlite3.Connection) -> int:
    try:
        version: int = db.execute("PRAGMA user_version").fetchone()[0]
    except sqlite3.DatabaseError as error:
        raise InputError(root / INDEX, str(error)) from error
    if version > format_version():
        cause = f"store format {version} is newer than this Groundtone's {format_version()}"
        raise InputError(root, f"{cause}; upgrade")
    return version


def _refuse_if_used(root: Path) -> None:
    """Refuse a new index beside old files: it would not know them, and would write over them."""
    if any(any(root.glob(f"{kind}/*/*")) for kind in ("raw", "shots")):
        cause = "it is missing or empty, but the store has data"
        raise InputError(root / INDEX, f"{cause}; restore it from a backup, or move store/ away")


def _table_definitions() -> str:
    files = (resources.files(__package__) / "tables").iterdir()
    return "\n".join(file.read_text("utf-8") for file in sorted(files, key=lambda file: file.name))


def _apply(db: sqlite3.Connection, script: str) -> None:
    db.executescript(f"BEGIN IMMEDIATE;\n{script};\nPRAGMA user_version={format_version()}; COMMIT")


def _back_up(db: sqlite3.Connection, path: Path) -> None:
    with replacing(path) as scratch, closing(sqlite3.connect(scratch)) as copy:
        db.backup(copy)
