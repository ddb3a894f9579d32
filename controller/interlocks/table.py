"""Every condition that the controller watches, and how evidence moves it between states.

Hysteresis has two parts. Evidence between a limit and its way back is MARGINAL, and moves nothing.
And evidence counts only once it has come several times in a row.
"""

from dataclasses import dataclass
from enum import StrEnum, auto
from typing import Literal


class State(StrEnum):
    CLEAR = auto()
    WARNING = auto()
    STOPPED = auto()
    LATCHED = auto()


class Evidence(StrEnum):
    GOOD = auto()
    MARGINAL = auto()
    BAD = auto()
    OPERATOR_CLEARED = auto()


@dataclass(frozen=True)
class Rule:
    """How a condition trips and clears. Its `scope` decides which sources a stop affects."""

    scope: Literal["source", "generator", "bungalow", "digitiser", "controller"]
    trips_to: State
    bad_in_a_row: int = 1
    good_in_a_row: int = 1


# fmt: off
RULES = {
    #                          subject       trips to        bad good
    "room_warm":          Rule("bungalow",   State.WARNING,  2,  2),
    "room_cool":          Rule("bungalow",   State.WARNING,  2,  2),
    "room_hot":           Rule("bungalow",   State.STOPPED,  1,  2),
    "room_cold":          Rule("bungalow",   State.STOPPED,  1,  2),
    "sensor_silent":      Rule("bungalow",   State.STOPPED,  3,  2),
    "generator_silent":   Rule("generator",  State.STOPPED,  2,  1),
    "reference_lost":     Rule("generator",  State.STOPPED,  1,  3),
    "amplifier_silent":   Rule("source",     State.STOPPED,  2,  1),
    "amplifier_hot":      Rule("source",     State.STOPPED,  1,  2),
    "amplifier_fault":    Rule("source",     State.LATCHED),
    "over_voltage":       Rule("source",     State.LATCHED),
    "over_current":       Rule("source",     State.LATCHED),
    "pillar_short":       Rule("source",     State.LATCHED),
    "pillar_open":        Rule("source",     State.LATCHED,  2),
    "pilot_fault":        Rule("source",     State.LATCHED),
    "latches_lost":       Rule("source",     State.LATCHED),
    "steps_missed":       Rule("source",     State.WARNING,  3,  1),
    "digitiser_silent":   Rule("digitiser",  State.WARNING,  4,  1),
    "station_silent":     Rule("digitiser",  State.WARNING),
    "digitiser_timing":   Rule("digitiser",  State.WARNING,  1,  4),
    "orders_unreadable":  Rule("controller", State.STOPPED),
    "spool_full":         Rule("controller", State.WARNING),
    "spool_unwritable":   Rule("controller", State.WARNING,  1,  4),
}

# Apart from tripping, these are the only moves.
RELEASES = {
    (State.WARNING, Evidence.GOOD),
    (State.STOPPED, Evidence.GOOD),
    (State.LATCHED, Evidence.OPERATOR_CLEARED),
}
# fmt: on


@dataclass(frozen=True)
class Observation:
    code: str
    subject: str
    evidence: Evidence
    text: str = ""


@dataclass(frozen=True)
class Status:
    """A rule's state for one subject. `streak` counts the evidence, in a row, for leaving it."""

    state: State = State.CLEAR
    streak: int = 0


def advance(rule: Rule, status: Status, evidence: Evidence) -> Status:
    if status.state is State.CLEAR and evidence is Evidence.BAD:
        needed, following = rule.bad_in_a_row, rule.trips_to
    elif (status.state, evidence) in RELEASES:
        needed, following = rule.good_in_a_row, State.CLEAR
    else:
        return Status(status.state)
    streak = status.streak + 1
    return Status(following) if streak >= needed else Status(status.state, streak)
