"""Errors whose message is written for the person at the terminal."""

from pathlib import Path


class GroundtoneError(Exception):
    """Something that the user can put right. It is shown without a traceback."""


class InputError(GroundtoneError):
    """A file that cannot be used, and why."""

    def __init__(self, path: Path, cause: str, line: int | None = None) -> None:
        super().__init__(path, cause, line)
        self.path, self.cause, self.line = path, cause, line

    def __str__(self) -> str:
        where = self.path if self.line is None else f"{self.path}, line {self.line}"
        return f"{where}: {self.cause}"
