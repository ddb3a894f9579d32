"""Key files. Each holds all that a client needs, and only its owner can read it."""

import json
import os
from dataclasses import asdict, dataclass, field, fields
from pathlib import Path

from zmq.utils import z85

from survey.errors import InputError

_KEY_CHARACTERS = 40


@dataclass(frozen=True)
class Key:
    """A key file's contents. The last three are Curve25519 keys, in ZeroMQ's Z85 spelling."""

    site: str
    address: str
    user: str
    site_public: str
    public: str
    secret: str = field(repr=False)


def read_key(path: Path) -> Key:
    try:
        held = json.loads(path.read_bytes())
        key = Key(**{part.name: str(held[part.name]) for part in fields(Key)})
        if all(map(_is_curve_key, (key.site_public, key.public, key.secret))):
            return key
    except OSError as error:
        raise InputError(path, error.strerror or "cannot be read") from None
    except (ValueError, KeyError, TypeError):
        pass
    raise InputError(path, "not a key file; `groundtone access add` makes one at the site")


def write_key(path: Path, key: Key) -> None:
    try:
        write_secret(path, json.dumps(asdict(key), indent=1) + "\n")
    except FileExistsError:
        raise InputError(path, "it exists, and a key is never written over a file") from None


def write_secret(path: Path, text: str) -> None:
    """Make a new file that nobody else could open, even for a moment."""
    path.parent.mkdir(parents=True, exist_ok=True)
    descriptor = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600)
    with os.fdopen(descriptor, "w", encoding="utf-8") as file:
        file.write(text)
        file.flush()
        os.fsync(descriptor)


def _is_curve_key(text: str) -> bool:
    return len(text) == _KEY_CHARACTERS and set(text.encode()) <= set(z85.Z85CHARS)
