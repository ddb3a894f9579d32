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
_HIGHEST_FORMAT = 1000


class DamagedIndexError(InputError):
    """The index is missing or corrupt, and the files can give it back."""

    def __init__(self, root: Path, cause: str) -> None:
        advice = "run `groundtone verify SITE --repair`, which rebuilds it from the store's files"
        super().__init__(root / INDEX, f"the index is {cause}; {advice}")


def is_damage(error: BaseException | None) -> bool:
    """Whether SQLite found the file corrupt, as opposed to busy, full or forbidden."""
    if isinstance(error, UnicodeDecodeError):  # of a message that quotes the corrupt bytes
        return error.object.startswith(b"malformed database")
    if type(error) is sqlite3.OperationalError:
        return str(error).startswith(("unsupported file format", "Could not decode"))
    return type(error) is sqlite3.DatabaseError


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
            create(db)
        elif version < format_version():
            copy_index(db, root / f"index.format-{version}.sqlite")
            _apply(db, ";\n".join(MIGRATIONS[version - 1 :]))


def create(db: sqlite3.Connection) -> None:
    _apply(db, _table_definitions())


def copy_index(db: sqlite3.Connection, path: Path) -> None:
    with replacing(path) as scratch, closing(sqlite3.connect(scratch)) as copy:
        db.backup(copy)


def has_data(root: Path) -> bool:
    return any(any(root.glob(f"{kind}/*/*")) for kind in ("raw", "shots"))


def _version_of(root: Path, db: sqlite3.Connection) -> int:
    try:
        version: int = db.execute("PRAGMA user_version").fetchone()[0]
    except sqlite3.DatabaseError as error:
        if is_damage(error):
            raise DamagedIndexError(root, f"damaged ({error})") from error
        raise InputError(root / INDEX, str(error)) from error
    if not 0 <= version <= _HIGHEST_FORMAT:
        raise DamagedIndexError(root, f"damaged (its format reads {version})")
    if version > format_version():
        cause = f"store format {version} is newer than this Groundtone's {format_version()}"
        raise InputError(root, f"{cause}; upgrade")
    return version


def _refuse_if_used(root: Path) -> None:
    """Refuse a new index beside old files: it would not know them, and would write over them."""
    if has_data(root):
        raise DamagedIndexError(root, "missing or empty, but the store has data")


def _table_definitions() -> str:
    files = (resources.files(__package__) / "tables").iterdir()
    return "\n".join(file.read_text("utf-8") for file in sorted(files, key=lambda file: file.name))


def _apply(db: sqlite3.Connection, script: str) -> None:
    db.executescript(f"BEGIN IMMEDIATE;\n{script};\nPRAGMA user_version={format_version()}; COMMIT")
