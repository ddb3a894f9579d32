"""`groundtone restore`: a backup into a new or empty folder, whole or not at all."""

import shutil
import sqlite3
from pathlib import Path

from edge.api import INDEX, start_changelog
from groundtone.commands.backup.archive import extract_archive
from groundtone.wording import count
from survey.errors import InputError
from survey.runtime.files import sync_tree
from survey.site import SITE_FILE

_UNPACKED, _STORE = ".restoring", "store"


def restore(archive: Path, folder: Path) -> str:
    if not archive.is_file():
        raise InputError(archive, "there is no such backup file")
    is_new = not folder.exists()
    if not is_new and {path.name for path in folder.iterdir()} - {"lost+found", _UNPACKED}:
        raise InputError(folder, "it is not empty; restore into a new folder, or move this away")
    # Inside the folder, which may be a disk of its own.
    unpacked = folder / _UNPACKED
    shutil.rmtree(unpacked, ignore_errors=True)
    unpacked.mkdir(0o700, parents=True)
    try:
        files = _unpack(archive, unpacked)
    except BaseException:
        shutil.rmtree(folder if is_new else unpacked, ignore_errors=True)
        raise
    # The site file comes last, so that no service starts on part of a site.
    for path in sorted(unpacked.iterdir(), key=lambda path: path.name == SITE_FILE):
        path.rename(folder / path.name)
    unpacked.rmdir()
    sync_tree(folder)
    return f"Restored {count(files, 'file')} to {folder}"


def _unpack(archive: Path, folder: Path) -> int:
    size, free = archive.stat().st_size, shutil.disk_usage(folder).free
    if size > free:
        raise InputError(archive, f"it needs {size:,} bytes, and {folder.parent} has {free:,} free")
    files = extract_archive(archive, folder)
    if not ((folder / SITE_FILE).is_file() and (folder / _STORE / INDEX).is_file()):
        raise InputError(archive, "the backup holds no site")
    if (folder / _UNPACKED).exists():
        shutil.rmtree(folder / _UNPACKED)
    try:
        start_changelog(folder / _STORE)
    except sqlite3.Error as error:
        raise InputError(archive, f"the backup's index cannot be used: {error}") from None
    sync_tree(folder)
    return files
