"""The folder of files that were set aside, where a person may still save part of them."""

from contextlib import suppress
from pathlib import Path

DAMAGED_FOLDER = "damaged"


def place_for(root: Path, path: Path) -> Path:
    place = root / DAMAGED_FOLDER / "_".join(path.relative_to(root).parts)
    place.parent.mkdir(exist_ok=True)
    return place


def move_aside(root: Path, path: Path) -> None:
    with suppress(FileNotFoundError):
        path.replace(place_for(root, path))
