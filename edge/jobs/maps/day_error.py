"""Telling a failure that is one day's own from one of the machine."""

import datetime as dt
from collections.abc import Callable
from typing import Any, TypeVar

from survey.errors import GroundtoneError

Result = TypeVar("Result")


class DayError(GroundtoneError):
    """A day's shots could not be read or mapped."""

    def __init__(self, day: dt.date, error: Exception) -> None:
        super().__init__(day, error)
        self.day, self.error = day, error
        self.cause = str(error) if isinstance(error, GroundtoneError) else repr(error)

    def __str__(self) -> str:
        return f"{self.day} cannot be processed: {self.cause}"


def for_day(day: dt.date, task: Callable[..., Result], *arguments: Any) -> Result:
    """Call a task, and lay its failure to a day."""
    try:
        return task(*arguments)
    except (DayError, MemoryError, OSError):
        raise
    except Exception as error:
        raise DayError(day, error) from error
