"""Reading site.toml, with errors that name the key and the fix."""

import difflib
import tomllib
import typing
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from survey.errors import InputError
from survey.formats.text import read_text
from survey.settings import Settings
from survey.settings.fields import Section


def read_settings(path: Path) -> Settings:
    try:
        return Settings.model_validate(tomllib.loads(read_text(path)))
    except tomllib.TOMLDecodeError as error:
        raise InputError(path, f"not valid TOML: {error}") from None
    except ValidationError as error:
        # A misspelt key also shows up as a missing one; the misspelling is the cause.
        unknown = [fault for fault in error.errors() if fault["type"] == "extra_forbidden"]
        raise InputError(path, "; ".join(map(_explain, unknown or error.errors()))) from None


def _explain(fault: Mapping[str, Any]) -> str:
    key = ".".join(part for part in fault["loc"] if isinstance(part, str))
    if fault["type"] == "extra_forbidden":
        return f"unknown key {key}; the nearest known one is {_nearest_key(key)}"
    if fault["type"] == "missing":
        too_few = isinstance(fault["loc"][-1], int)
        return f"{key} needs two values" if too_few else f"{key} is missing"
    if fault["type"] == "value_error":
        return f"{key}: {fault['ctx']['error']}" if key else str(fault["ctx"]["error"])
    return f"{key} is {fault['input']!r}: {fault['msg'][0].lower()}{fault['msg'][1:]}"


def _nearest_key(key: str) -> str:
    """Judged by the last word first, so that a key under the wrong heading finds its home."""

    def likeness(known: str) -> tuple[float, float]:
        word, known_word = (name.rpartition(".")[2].lower() for name in (key, known))
        whole = difflib.SequenceMatcher(None, key, known).ratio()
        return difflib.SequenceMatcher(None, word, known_word).ratio(), whole

    return max(known_keys(), key=likeness)


def known_keys(section: type[Section] = Settings, prefix: str = "") -> Iterator[str]:
    for name, field in section.model_fields.items():
        yield prefix + name
        for kind in (field.annotation, *typing.get_args(field.annotation)):
            if typing.get_origin(kind) is None and _is_section(kind):
                yield from known_keys(typing.cast(type[Section], kind), f"{prefix}{name}.")


def _is_section(kind: object) -> bool:
    return isinstance(kind, type) and issubclass(kind, Section)
