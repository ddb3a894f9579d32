"""The last site file and tables that a service started on, to fall back on after a bad edit."""

import logging
from dataclasses import replace
from pathlib import Path

from survey.errors import GroundtoneError
from survey.runtime.files import replacing
from survey.site import SITE_FILE, Site, load_site
from survey.state_files import STATE_FOLDER

log = logging.getLogger(__name__)


def load_or_last_good(folder: Path) -> tuple[Site, str | None]:
    """The site and None; or else its last good files, and what is wrong with the present ones."""
    try:
        return load_site(folder), None
    except (GroundtoneError, OSError) as error:
        folder = site_folder(folder)
        try:
            return replace(load_site(_kept(folder)), folder=folder), str(error)
        except (GroundtoneError, OSError):
            raise error from None


def load_for_service(folder: Path) -> Site:
    """As `load_or_last_good`. Files that load become the last good ones."""
    before = stamps(folder)
    site, trouble = load_or_last_good(folder)
    if trouble:
        log.error("running on the last good site files, as these cannot be used: %s", trouble)
        return site
    try:
        contents = {name: (site.folder / name).read_bytes() for name in _names(site)}
        # Somebody may be editing them, and only what was checked may be kept.
        if stamps(folder) == before:
            _keep(contents, _kept(site.folder))
    except OSError as error:
        log.warning("the site files cannot be kept to fall back on: %s", error)
    return site


def stamps(folder: Path) -> frozenset[tuple[str, int]]:
    """Something that changes when a file directly in the site's folder does."""
    files = (path for path in site_folder(folder).glob("[!.]*") if path.is_file())
    return frozenset((path.name, path.stat().st_ctime_ns) for path in files)


def site_folder(given: Path) -> Path:
    """The folder, also where the site file itself is given."""
    return given.parent if given.name == SITE_FILE and not given.is_dir() else given


def _names(site: Site) -> list[str]:
    """The files that `load_site` reads, but for any outside the folder. The site file is last."""
    settings = site.settings
    wiring = settings.instruments.wiring if settings.instruments else None
    tables = filter(None, [*dict(settings.geometry).values(), settings.earth.velocity, wiring])
    inside = [
        name for name in tables if not Path(name).is_absolute() and ".." not in Path(name).parts
    ]
    return [*inside, SITE_FILE]


def _keep(contents: dict[str, bytes], kept: Path) -> None:
    for name, content in contents.items():
        if not (path := kept / name).is_file() or path.read_bytes() != content:
            with replacing(path) as scratch:
                # The site file may hold a webhook's secret.
                scratch.touch(0o640)
                scratch.write_bytes(content)


def _kept(folder: Path) -> Path:
    return folder / STATE_FOLDER / "last-good"
