"""Orders given at the site itself. They are the remote commands, and go into the same journal."""

import os
import sqlite3
import uuid
from collections.abc import Iterator, Mapping
from contextlib import closing

from bus.orders import Orders, read_orders
from controller.interlocks.memory import Memory, recall
from controller.interlocks.table import RULES, State
from groundtone.commands import Notice
from groundtone.remote.declaration import Command
from groundtone.remote.invocation import Invocation
from groundtone.remote.server.access import remote_folder
from groundtone.remote.server.journal import Journal
from groundtone.remote.server.liveness import is_running
from survey.clock import iso
from survey.site import Site


def give_order(
    site: Site, command: Command, arguments: Mapping[str, object], notice: Notice
) -> str:
    """Give an order, and only then journal it, so that no trouble there keeps a source playing."""
    login = os.environ.get("SUDO_USER") or os.environ.get("USER") or "someone"
    user, entry = f"{login} (local)", uuid.uuid4().hex
    call = Invocation(site, user, command, {**arguments, "expires_ns": 0})
    account = call.run()
    try:
        with closing(Journal(remote_folder(site) / "journal.sqlite")) as journal:
            journal.begin(user, entry, command.verb, call.journalled)
            journal.finish(user, entry, "done", account)
    except (OSError, sqlite3.Error) as error:
        notice(f"the order stands, but is not in the journal: {error}")
    return account


def describe_state(site: Site) -> str:
    orders = read_orders(site)
    running = "running" if is_running(site, "controller") else "not running"
    held = list(_of_interlocks(recall(site), orders)) or ["No interlock holds."]
    return "\n".join([f"The controller is {running}.", *_of_orders(site, orders), "", *held])


def _of_orders(site: Site, orders: Orders) -> Iterator[str]:
    if orders.unreadable:
        yield "The orders cannot be read, which counts as a pause. Give them again, then resume."
        return
    if orders.paused:
        yield "The sources are paused."
    if orders.disabled_sources:
        yield f"Disabled: {', '.join(sorted(orders.disabled_sources))}."
    origin = "by order" if orders.level_v else "from the site file"
    yield f"The drive level is {orders.level_v or site.settings.drive.level_v:g} V, {origin}."


def _of_interlocks(memory: Memory, orders: Orders) -> Iterator[str]:
    for held in memory.active:
        if held.code not in RULES:
            continue
        state, subject = RULES[held.code].trips_to, held.subject
        is_asked = memory.is_to_be_cleared(subject, orders)
        note = ", to be cleared at the next poll" if is_asked and state is State.LATCHED else ""
        yield f"{state:8} {held.code} of {subject}, since {iso(held.time_ns)}{note}"
        yield f"{'':8} {held.text}"
