"""Who may connect. The site keeps its own secret key, and only the public keys of its users."""

import json
import logging
import re
import socket
import time
from contextlib import AbstractContextManager
from pathlib import Path

import zmq
from pydantic import BaseModel, TypeAdapter, ValidationError

from groundtone.remote.keys import Key, write_key
from groundtone.remote.protocol import Role
from survey.clock import iso
from survey.errors import GroundtoneError, InputError
from survey.runtime.locks import locked
from survey.settings.fields import split_address
from survey.settings.remote import tcp_address
from survey.site import Site
from survey.state_files import StateFile

log = logging.getLogger(__name__)

_NAME = re.compile(r"\w[\w.@' -]{0,63}")
_EVERY_INTERFACE = ("*", "0.0.0.0", "[::]")
_TIMEOUT_S = 10.0


class User(BaseModel, frozen=True):
    name: str
    role: Role
    public: str
    added: str


_USERS = TypeAdapter(list[User])


def remote_folder(site: Site) -> Path:
    site.store.mkdir(exist_ok=True)
    folder = site.store / "remote"
    folder.mkdir(0o700, exist_ok=True)
    return folder


def site_keys(site: Site) -> tuple[str, str]:
    """The site's public and secret keys, made when they are first needed."""
    if not StateFile.SITE_SECRET.path(site.folder).exists():
        with _changing(site):
            if not StateFile.SITE_SECRET.path(site.folder).exists():
                StateFile.SITE_SECRET.write(site.folder, zmq.curve_keypair()[1])
    path = StateFile.SITE_SECRET.path(site.folder)
    try:
        secret = path.read_text("ascii").strip()
        return zmq.curve_public(secret.encode()).decode(), secret
    except (ValueError, zmq.ZMQError):
        raise InputError(path, "the site's key is damaged; restore it from a copy") from None


def list_users(site: Site) -> list[User]:
    try:
        return _USERS.validate_json(_users_file(site).read_bytes())
    except FileNotFoundError:
        return []
    except ValidationError:
        raise InputError(
            _users_file(site), "damaged; remove it, and its copy in state/ is used, if it has one"
        ) from None


def user_with(site: Site, public: str) -> User | None:
    """The key's user, read afresh so that a removal counts. An unreadable list admits nobody."""
    try:
        return next((user for user in list_users(site) if user.public == public), None)
    except (OSError, InputError) as error:
        log.error("nobody can connect: %s", error)
        return None


def add_user(site: Site, name: str, role: Role, out: Path, address: str | None = None) -> Key:
    if not _NAME.fullmatch(name):
        raise GroundtoneError(
            f"{name!r} cannot be a name: use up to 64 letters, digits, spaces and . @ ' - _"
        )
    try:
        address = tcp_address(address or _own_address(site))
    except ValueError as error:
        raise GroundtoneError(f"the address {error}") from None
    public, secret = (half.decode() for half in zmq.curve_keypair())
    key = Key(site.settings.name, address, name, site_keys(site)[0], public, secret)
    with _changing(site):
        users = list_users(site)
        if any(user.name == name for user in users):
            raise GroundtoneError(f"{name} already has a key; remove it first, or use another name")
        write_key(out, key)
        _save(site, [*users, User(name=name, role=role, public=public, added=iso(time.time_ns()))])
    return key


def remove_user(site: Site, name: str) -> None:
    with _changing(site):
        users = list_users(site)
        if all(user.name != name for user in users):
            names = ", ".join(user.name for user in users) or "nobody"
            raise GroundtoneError(f"{name} has no key here; keys are held by {names}")
        _save(site, [user for user in users if user.name != name])


def _own_address(site: Site) -> str:
    host, port = split_address(site.settings.remote.bind)
    return f"{socket.gethostname() if host in _EVERY_INTERFACE else host}:{port}"


def _save(site: Site, users: list[User]) -> None:
    text = json.dumps([user.model_dump() for user in users], indent=1)
    StateFile.USERS.write(site.folder, text.encode())


def _users_file(site: Site) -> Path:
    return StateFile.USERS.path(site.folder)


def _changing(site: Site) -> AbstractContextManager[None]:
    return locked(remote_folder(site) / "users.lock", "the keys are being changed", _TIMEOUT_S)
