"""`groundtone backup`: choosing the site's files, each as of a consistent moment."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path

from edge.api import CHANGELOG, DAY_FOLDERS, INDEX, Store, copy_database, snapshot
from groundtone.commands import FailedError, Notice
from groundtone.commands.backup.archive import write_archive
from groundtone.wording import count
from survey.errors import InputError
from survey.runtime.files import is_scratch, replacing
from survey.runtime.progress import Track
from survey.site import Site

_SQLITE_SIDE_FILES = (".sqlite-wal", ".sqlite-shm", ".sqlite-journal")


def back_up(site: Site, out: Path, track: Track, complain: Notice) -> Iterator[str]:
    """Write the archive whole or not at all. Fail if the store lacked a file to put in it."""
    if out.exists() and not out.is_file():
        raise InputError(out, "the backup is one file, and this is not one")
    if any(out.resolve().is_relative_to(f.resolve()) for f in (site.folder, site.store)):
        raise InputError(out, "a backup must lie outside the site folder")
    store_name = site.store.relative_to(site.folder)
    with ExitStack() as stack:
        store, scratch = stack.enter_context(Store(site)), stack.enter_context(replacing(out))
        file = stack.enter_context(open(scratch, "xb", opener=_for_owner))
        copies = Path(stack.enter_context(tempfile.TemporaryDirectory("", ".", out.parent)))
        entries = {str(path.relative_to(site.folder)): path for path in _other_files(site)}
        # The spool comes before the index, so that a record that leaves one is in the other.
        for number, (name, path) in enumerate(entries.items()):
            if path.suffix == ".sqlite" and path.parent in (site.store, site.store / "remote"):
                entries[name] = copies / str(number)
                copy_database(path, entries[name])
                entries[name].chmod(path.stat().st_mode)
        held = stack.enter_context(snapshot(store, copies / INDEX))
        products = {INDEX: copies / INDEX} | held.files
        entries |= {f"{store_name}/{name}": path for name, path in products.items()}
        files = write_archive(file, track(list(entries.items()), "Backing up"))
    yield f"Wrote {out}: {count(files, 'file')}, {out.stat().st_size / 1e6:,.1f} MB"
    for name in held.unsound:
        complain(f"{site.store / name} is missing or of the wrong size, and was left out")
    if held.unsound:
        complain("run `groundtone verify SITE --repair`, and back up again")
        raise FailedError


def _other_files(site: Site) -> Iterator[Path]:
    """The files and folders, but for scratch and for what the store's snapshot gives."""
    left_out = {site.store / name for name in ("run", INDEX, CHANGELOG)}
    left_out |= {
        *site.store.glob(DAY_FOLDERS),
        site.folder / "lost+found",
        site.store / "lost+found",
    }

    def wanted(path: Path) -> bool:
        return not (path in left_out or is_scratch(path) or path.name.endswith(_SQLITE_SIDE_FILES))

    def refuse(error: OSError) -> None:
        raise error

    # The store may be a link to another disk, and links may lead in a circle.
    for name, below, names in os.walk(site.folder, onerror=refuse, followlinks=True):
        folder = Path(name)
        above = {parent.resolve() for parent in (folder, *folder.parents)}
        below[:] = sorted(
            n for n in below if wanted(folder / n) and (folder / n).resolve() not in above
        )
        yield from (folder / n for n in below)
        yield from (p for n in sorted(names) if wanted(p := folder / n) and p.is_file())


def _for_owner(path: str, flags: int) -> int:
    """The archive holds the site's secret key."""
    return os.open(path, flags, 0o600)
