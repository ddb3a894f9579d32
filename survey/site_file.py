"""Reading site.toml, with errors that name the key and the fix."""

import difflib
import re
import tomllib
import typing
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from survey.errors import InputError
from survey.formats.text import UNREADABLE, UNREADABLE_ADVICE, read_text
from survey.settings import Settings
from survey.settings.fields import Section

_MOST_FAULTS = 5
_SPOILED = re.compile(rf"[\x00-\x1f{UNREADABLE}]")
_ADVICE = {
    "[“”\u2018\u2019]": "use straight quotation marks",
    r"\\": "write paths with /",
    r"= *-?\d+,\d": "use a decimal point",
}


def read_settings(path: Path) -> Settings:
    text = read_text(path)
    document = _parse(path, text)
    for key, value in _texts(document):
        if spoiled := _SPOILED.search(value):
            why = "holds a control character; write paths with /"
            why = UNREADABLE_ADVICE if spoiled[0] == UNREADABLE else why
            raise InputError(path, f"{'.'.join(key)} {why}", _line_of(text, key))
    try:
        return Settings.model_validate(document)
    except ValidationError as error:
        # A misspelt key also shows up as a missing one; the misspelling is the cause.
        faults = [f for f in error.errors() if f["type"] == "extra_forbidden"] or error.errors()
        line = _line_of(text, [part for part in faults[0]["loc"] if isinstance(part, str)])
        raise InputError(path, "; ".join(map(_explain, faults[:_MOST_FAULTS])), line) from None


def _parse(path: Path, text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError(path, "not valid TOML: its brackets are nested too deeply") from None
    except ValueError as error:
        place = re.search(r" \(at line (\d+), column \d+\)", str(error))
        if place is None:
            raise InputError(path, f"not valid TOML: {error}") from None
        content = text.split("\n")[int(place[1]) - 1]
        if UNREADABLE in content:
            raise InputError(path, f"this line {UNREADABLE_ADVICE}", int(place[1])) from None
        advice = "".join(f"; {fix}" for sign, fix in _ADVICE.items() if re.search(sign, content))
        cause = f"not valid TOML: {str(error)[: place.start()]}{advice}"
        raise InputError(path, cause, int(place[1])) from None


def _texts(value: object, key: tuple[str, ...] = ()) -> Iterator[tuple[tuple[str, ...], str]]:
    if isinstance(value, str):
        yield key, value
    elif isinstance(value, dict):
        for name, item in value.items():
            yield from _texts(item, (*key, name))
    elif isinstance(value, list):
        for item in value:
            yield from _texts(item, key)


def _line_of(text: str, key: Sequence[str]) -> int | None:
    """The line that sets a key or opens its section, if there is just one. tomllib keeps none."""
    section, lines = list[str](), []
    for number, line in enumerate(text.split("\n"), 1):
        if match := re.match(r"\s*(?:\[+ *([\w.-]+) *\]|([\w.-]+)\s*=)", line):
            section = match[1].split(".") if match[1] else section
            if section + (match[2].split(".") if match[2] else []) == list(key):
                lines.append(number)
    return lines[0] if len(lines) == 1 else None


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
    """The likest known key, by its last word first, in case it is under the wrong heading."""

    def likeness(known: str) -> tuple[float, float]:
        word, known_word = (name.rpartition(".")[2].lower() for name in (key, known))
        whole = difflib.SequenceMatcher(None, key, known).ratio()
        return difflib.SequenceMatcher(None, word, known_word).ratio(), whole

    return max(known_keys(), key=likeness)


def known_keys(section: type[Section] = Settings, prefix: str = "") -> Iterator[str]:
    for name, field in section.model_fields.items():
        yield prefix + name
        for kind in (field.annotation, *typing.get_args(field.annotation)):
            if not typing.get_origin(kind) and isinstance(kind, type) and issubclass(kind, Section):
                yield from known_keys(kind, f"{prefix}{name}.")
