"""A SCPI session on a raw socket, through PyVISA."""

import contextlib
import socket
import threading
from typing import cast

import pyvisa
from pyvisa.resources import MessageBasedResource

from drivers.interfaces import InstrumentError
from survey.settings.fields import split_address

_MAX_QUEUED_ERRORS = 32
_opening = threading.Lock()


class ScpiSession:
    """A connection that any failure closes: after a time-out, the next answer would be stale."""

    def __init__(self, name: str, address: str, timeout_s: float) -> None:
        self.name = name
        self._host, self._port = split_address(address)
        self._timeout_ms = round(1000 * timeout_s)
        self._resource: MessageBasedResource | None = None

    @property
    def is_open(self) -> bool:
        return self._resource is not None

    def open(self) -> str:
        """Connect, and return the identity. A refused port shows only on this first question."""
        self.close()
        with _opening:
            manager = pyvisa.ResourceManager("@py")
        try:
            # Resolved here, since pyvisa-py leaks its socket when the name is unknown.
            host = socket.gethostbyname(self._host)
            resource = manager.open_resource(
                f"TCPIP::{host}::{self._port}::SOCKET",
                open_timeout=self._timeout_ms,
                timeout=self._timeout_ms,
                read_termination="\n",
                write_termination="\n",
            )
        except Exception as error:  # pyvisa-py raises a bare Exception when it cannot connect
            raise self.failure(f"cannot connect: {error}") from None
        self._resource = cast(MessageBasedResource, resource)
        return self._query("*CLS;*IDN?")

    def exchange(self, *commands: str) -> list[str]:
        """Send commands in one message, and return the answers to the questions among them.

        The error queue is read in the same round trip, so a refusal cannot pass unseen.
        """
        rooted = (c if c.startswith("*") else f":{c}" for c in (*commands, "SYST:ERR?"))
        questions = sum(command.endswith("?") for command in commands)
        *answers, status = self._query(";".join(rooted)).split(";", questions)
        if not _is_clear(status):
            raise self.failure(f"refused a command: {'; '.join(self._drain_errors(status))}")
        if len(answers) != questions:
            raise self.failure(f"gave {len(answers)} answers to {questions} questions")
        return answers

    def failure(self, cause: str) -> InstrumentError:
        self.close()
        return InstrumentError(self.name, cause)

    def close(self) -> None:
        if self._resource is not None:
            with contextlib.suppress(pyvisa.Error, OSError):
                library, handle = self._resource.visalib, self._resource.session
                try:
                    self._resource.close()
                finally:
                    _forget(library, handle)
            self._resource = None

    def _query(self, message: str) -> str:
        if self._resource is None:
            raise InstrumentError(self.name, "not connected")
        try:
            return self._resource.query(message).strip()
        except pyvisa.VisaIOError:
            raise self.failure(f"no answer within {self._timeout_ms} ms") from None
        except (OSError, UnicodeError) as error:
            raise self.failure(str(error)) from None

    def _drain_errors(self, first: str) -> list[str]:
        errors = [first]
        while len(errors) < _MAX_QUEUED_ERRORS and not _is_clear(error := self._query("SYST:ERR?")):
            errors.append(error)
        return errors


def _forget(library: object, handle: int) -> None:
    """Drop a closed session from pyvisa-py's tables, which else grow to gigabytes over years."""
    for table in ("sessions", "_last_status_in_session", "_ignore_warning_in_session"):
        getattr(library, table, {}).pop(handle, None)


def _is_clear(status: str) -> bool:
    return status.lstrip("+").startswith("0,")
