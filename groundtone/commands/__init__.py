"""What each command does. It returns or yields the lines of its result, and prints nothing."""

from collections.abc import Callable

# Takes a remark that is no part of the result.
Notice = Callable[[str], None]


class FailedError(Exception):
    """The command failed, and has already said why."""
