"""Stopping sources. It goes straight to the controller, and is written down where it can be."""

from collections.abc import Callable
from pathlib import Path

from bus.control import Request, Stop, ask_controller
from survey.errors import GroundtoneError
from survey.runtime.local_socket import NoAnswerError


def stop_sources(folder: Path, stop: Stop, write: Callable[[], object]) -> str:
    """Tell the controller, then `write`. Returns how far that got, and fails if neither worked."""
    try:
        confirmed, doubt = ask_controller(folder, Request(stop=stop)) is not None, ""
    except NoAnswerError:
        confirmed, doubt = False, " The controller does not answer, so it has not confirmed this."
    try:
        write()
    except (OSError, GroundtoneError) as error:
        if not confirmed:
            raise GroundtoneError(
                f"no controller confirmed this, and it cannot be written down: {error}. "
                "A controller that starts while that is so stays silent"
            ) from None
        return (
            f" The controller has confirmed it, but it is not written down yet ({error}); "
            "give it again if the controller restarts."
        )
    return " The controller has confirmed it." if confirmed else doubt
