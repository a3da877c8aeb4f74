"""The states of a locomotive's work, one table for each kind of work. A change that is not in a table is not made.

A row says what the state waits for, which command leads out of it if that never comes, and what follows each outcome.
"""

from collections.abc import Mapping
from enum import StrEnum
from typing import NamedTuple


class State(StrEnum):
    CHOOSING = "choosing"
    """Passed through at once, on the way from one piece of work to the next."""
    IDLE = "idle"
    FINDING_WAY = "waiting-for-way"
    SETTING_OUT = "setting-out"
    CHANGING_AIR = "changing-air"
    RUNNING = "running"
    ON_SIGNALS = "on-signals"
    REJOINING = "rejoining"
    COUPLING = "coupling"
    UNSECURING = "unsecuring"
    UNCOUPLING = "uncoupling"
    PUSHING = "pushing"
    FINISHING = "finishing"
    STOPPING_FOR_BACK = "stopping-for-back"
    DRAWING_BACK = "drawing-back"
    CONNECTING_AIR = "connecting-air"
    AWAITING_DESCENT = "awaiting-descent"
    SETTING_DOWN = "setting-down"
    DETACHING = "detaching"
    LEAVING_BOWL = "leaving-bowl"
    BLEEDING_AIR = "bleeding-air"


class Outcome(StrEnum):
    DONE = "done"
    NEW_ORDERS = "new orders"
    GIVEN_UP = "given up"
    RELOCATED = "found elsewhere"
    NO_GOAL = "no goal"
    HAS_GOAL = "a goal"
    SECURED = "a way for a train on shoes"
    PLANNED = "a move is planned"
    TO_RUN = "a run has begun"
    TO_FOLLOW = "a plain start has begun"
    TO_COUPLE = "an approach has begun"
    TO_PUSH = "a push has begun"
    TO_COME_BACK = "a return from the bowl has begun"
    PARTED = "wagons have parted behind"
    TO_UNCOUPLE = "told to uncouple"
    NEEDS_STAFF = "the air does not suit"
    LAST_CUT = "the last cut is gone"
    BACK = "the signal shows back"
    NO_HUMP_CUT = "a no-hump cut leads"
    CALLED_OFF = "called off"


class Row(NamedTuple):
    waits_for: str | None
    """A code of `messages.WAITS`."""
    way_out: str | None
    """A command's kind."""
    then: Mapping[Outcome, State]


S, On = State, Outcome
_MAY_BE_DROPPED = {On.GIVEN_UP: S.CHOOSING, On.RELOCATED: S.CHOOSING}
_MAY_BE_CANCELLED = {On.GIVEN_UP: S.CHOOSING}

# fmt: off
BETWEEN_JOBS = {
    S.CHOOSING:          Row(None,         None,              {On.NO_GOAL: S.IDLE, On.HAS_GOAL: S.FINDING_WAY,
                                                               On.SECURED: S.UNSECURING, On.PLANNED: S.SETTING_OUT,
                                                               On.TO_RUN: S.RUNNING, On.TO_FOLLOW: S.ON_SIGNALS,
                                                               On.TO_COUPLE: S.COUPLING, On.TO_PUSH: S.PUSHING,
                                                               On.TO_COME_BACK: S.LEAVING_BOWL}),
    S.IDLE:              Row(None,         "start-work",      {On.NEW_ORDERS: S.CHOOSING, On.TO_UNCOUPLE: S.UNCOUPLING,
                                                               **_MAY_BE_DROPPED}),
    S.FINDING_WAY:       Row("way",        "cancel-work",     {On.NEW_ORDERS: S.CHOOSING, **_MAY_BE_DROPPED}),
}
TRIP = {
    S.SETTING_OUT:       Row("standstill", "cancel-work",     {On.DONE: S.CHOOSING, On.NEEDS_STAFF: S.CHANGING_AIR,
                                                               **_MAY_BE_DROPPED}),
    S.CHANGING_AIR:      Row("staff",      "cancel-work",     {On.DONE: S.SETTING_OUT, **_MAY_BE_DROPPED}),
    S.RUNNING:           Row("authority",  "cancel-work",     {On.DONE: S.CHOOSING, On.PARTED: S.REJOINING,
                                                               **_MAY_BE_DROPPED}),
    S.REJOINING:         Row("authority",  "cancel-work",     {On.DONE: S.CHOOSING}),
    S.ON_SIGNALS:        Row("authority",  "cancel-work",     _MAY_BE_DROPPED),
}
WAGONS = {
    S.COUPLING:          Row("authority",  "cancel-work",     {On.DONE: S.CHOOSING, **_MAY_BE_DROPPED}),
    S.UNSECURING:        Row("staff",      "confirm-request", {On.NEW_ORDERS: S.CHOOSING, **_MAY_BE_DROPPED}),
    S.UNCOUPLING:        Row("staff",      "confirm-request", {On.DONE: S.CHOOSING, **_MAY_BE_CANCELLED}),
}
PUSH = {
    S.PUSHING:           Row("authority",  "cancel-work",     {On.LAST_CUT: S.FINISHING, On.BACK: S.STOPPING_FOR_BACK,
                                                               On.NO_HUMP_CUT: S.CONNECTING_AIR, **_MAY_BE_DROPPED}),
    S.FINISHING:         Row("standstill", "stop",            {On.DONE: S.CHOOSING}),
    S.STOPPING_FOR_BACK: Row("standstill", "cancel-work",     {On.DONE: S.DRAWING_BACK, On.CALLED_OFF: S.PUSHING,
                                                               **_MAY_BE_CANCELLED}),
    S.DRAWING_BACK:      Row("authority",  "set-hump-signal", {On.CALLED_OFF: S.PUSHING, **_MAY_BE_CANCELLED}),
}
# Beyond the crest a train cannot be left, so there a cancellation only stops it, and `start-work` lets it go on.
SET_DOWN = {
    S.CONNECTING_AIR:    Row("staff",      "cancel-work",     {On.DONE: S.AWAITING_DESCENT,
                                                               On.CALLED_OFF: S.BLEEDING_AIR, **_MAY_BE_CANCELLED}),
    S.AWAITING_DESCENT:  Row("descent",    "cancel-work",     {On.DONE: S.SETTING_DOWN, On.CALLED_OFF: S.BLEEDING_AIR,
                                                               **_MAY_BE_CANCELLED}),
    S.SETTING_DOWN:      Row("authority",  "start-work",      {On.DONE: S.DETACHING, On.CALLED_OFF: S.LEAVING_BOWL}),
    S.DETACHING:         Row("staff",      "confirm-request", {On.DONE: S.LEAVING_BOWL}),
    S.LEAVING_BOWL:      Row("authority",  "start-work",      {On.DONE: S.BLEEDING_AIR, On.PARTED: S.REJOINING}),
    S.BLEEDING_AIR:      Row("staff",      "cancel-work",     {On.DONE: S.PUSHING, On.NO_HUMP_CUT: S.CONNECTING_AIR,
                                                               **_MAY_BE_CANCELLED}),
}
# fmt: on

MACHINES = {
    "Between jobs": BETWEEN_JOBS,
    "A trip": TRIP,
    "Taking and leaving wagons": WAGONS,
    "A push": PUSH,
    "Setting a cut down": SET_DOWN,
}
ROWS = {state: row for table in MACHINES.values() for state, row in table.items()}


class Pause(StrEnum):
    """What interrupts any work. The work keeps its state meanwhile."""

    NONE = "none"
    ORIENTING = "orienting"
    """A locomotive that does not know which way it faces finds out by a short move."""
    HALTING = "halting"
    """It is to stand, and then to give its work up if the state allows."""


class Cue(StrEnum):
    DISORIENTED = "it does not know its direction"
    ORIENTED = "it knows, or is not to move"
    HALT = "cancelled, or its way is barred"
    GO_ON = "given up, or told to go on"


PAUSES = {
    (Pause.NONE, Cue.DISORIENTED): Pause.ORIENTING,
    (Pause.NONE, Cue.HALT): Pause.HALTING,
    (Pause.ORIENTING, Cue.ORIENTED): Pause.NONE,
    (Pause.ORIENTING, Cue.HALT): Pause.HALTING,
    (Pause.HALTING, Cue.GO_ON): Pause.NONE,
}
