"""One question and one answer between a site's processes, with no file involved.

The sockets are in Linux's abstract namespace, named after the site's folder, so they work on a full
or read-only disk. They have no permissions, so each end checks the user at the other.
"""

import errno
import hashlib
import logging
import os
import socket
import struct
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from survey.errors import GroundtoneError

log = logging.getLogger(__name__)

ANSWER_S = 3.0
_ASKING_S = 0.5
_MOST_BYTES = 2**22


class NoAnswerError(GroundtoneError):
    """A process listens, but has not answered."""


def ask(
    folder: Path, name: str, question: bytes = b"", timeout_s: float | None = None
) -> bytes | None:
    """The answer of whoever is `answering` under this name, or None if nobody is."""
    with socket.socket(socket.AF_UNIX) as connection:
        connection.settimeout(timeout_s or ANSWER_S)
        try:
            connection.connect(_address(folder, name))
            if not _is_trusted(connection, folder):
                return None
            connection.sendall(question)
            connection.shutdown(socket.SHUT_WR)
            if answer := _read_all(connection):
                return answer
        except ConnectionRefusedError:
            return None
        except OSError as error:
            log.debug("asking for %s: %r", name, error)
    raise NoAnswerError(f"{name} gave no answer in time")


@contextmanager
def answering(folder: Path, name: str, answer: Callable[[bytes], bytes]) -> Iterator[None]:
    """Answer from a thread, one question at a time. `answer` must not wait for anything."""
    with socket.socket(socket.AF_UNIX) as listener:
        try:
            listener.bind(_address(folder, name))
        except OSError as error:
            if error.errno != errno.EADDRINUSE:
                raise
            raise GroundtoneError(f"{name} is already running on {folder}") from None
        listener.listen()
        done = threading.Event()
        thread = threading.Thread(target=_serve, args=(listener, folder, answer, done), daemon=True)
        thread.start()
        try:
            yield
        finally:
            done.set()
            listener.shutdown(socket.SHUT_RDWR)
            thread.join(ANSWER_S)


def _serve(
    listener: socket.socket, folder: Path, answer: Callable[[bytes], bytes], done: threading.Event
) -> None:
    while not done.is_set():
        try:
            with listener.accept()[0] as connection:
                connection.settimeout(_ASKING_S)
                if _is_trusted(connection, folder):
                    connection.sendall(answer(_read_all(connection)))
        except Exception as error:  # no question may end the answering
            log.debug("a question went unanswered: %r", error)
            done.wait(0.01)


def _read_all(connection: socket.socket) -> bytes:
    with connection.makefile("rb") as file:
        return file.read(_MOST_BYTES)


def _is_trusted(connection: socket.socket, folder: Path) -> bool:
    """Whether the other end is root, our own user, or the owner of the site's folder."""
    layout = struct.Struct("iII")
    credentials = connection.getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED, layout.size)
    if (user := layout.unpack(credentials)[1]) in (0, os.geteuid()):
        return True
    with suppress(OSError):
        return bool(user == folder.stat().st_uid)
    return False


def _address(folder: Path, name: str) -> str:
    return f"\0groundtone-{name}-{hashlib.sha256(bytes(folder.resolve())).hexdigest()[:24]}"
