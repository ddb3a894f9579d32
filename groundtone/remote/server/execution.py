"""Running a command at most once: only for an operator, only in time, and always on record."""

import logging
import sqlite3
import time

from groundtone.remote.invocation import Invocation
from groundtone.remote.protocol import LONGEST_LIFE_S, RefusedError
from groundtone.remote.server.access import User, user_with
from groundtone.remote.server.journal import Journal
from survey.clock import nanoseconds
from survey.errors import GroundtoneError

log = logging.getLogger(__name__)


def execute(call: Invocation, journal: Journal, user: User, command_id: str) -> str:
    """Run and journal a command. A repeat gets the first attempt's answer."""
    verb = call.command.verb
    try:
        earlier = journal.begin(user.name, command_id, verb, call.journalled)
    except (OSError, sqlite3.Error) as error:
        if not call.command.silences:
            raise GroundtoneError(f"nothing was done, as the journal failed: {error}") from None
        earlier = None
    outcome, text = earlier or _attempt(call, user, verb)
    if not earlier:
        log.info("%s by %s: %s: %s", verb, user.name, outcome, text)
        try:
            journal.finish(user.name, command_id, outcome, text)
        except sqlite3.Error as error:
            log.error("the journal failed: %s", error)
    if outcome != "done":
        error_type = RefusedError if outcome == "refused" else GroundtoneError
        raise error_type(text or "the outcome of this command is not known; see the status")
    return text


def _attempt(call: Invocation, user: User, verb: str) -> tuple[str, str]:
    if user.role != "operator":
        return "refused", f"{verb} is refused: {user.name}'s key is a viewer's, not an operator's"
    # It may have waited behind others.
    if user_with(call.site, user.public) is None:
        return "refused", f"{verb} is refused: {user.name}'s key has been removed"
    life_ns = call.expires_ns - time.time_ns()
    if life_ns < 0:
        return "expired", f"{verb} was not run: it reached its turn after it had expired"
    if life_ns > nanoseconds(LONGEST_LIFE_S):
        return "expired", f"{verb} was not run: its expiry is too far ahead of the site's clock"
    try:
        return "done", call.run()
    except (GroundtoneError, OSError, sqlite3.Error) as error:
        return "failed", str(error)
