"""The states that a job goes through on board, in every mode. A new job ends any of them."""

from enum import StrEnum

from link.telegrams.model import Job


class JobState(StrEnum):
    IDLE = "idle"
    ORIENTING = "orienting"
    MOVING = "moving"
    AWAITING_LAST_CUT = "awaiting the last cut"
    NUDGING = "nudging the last cut"
    ARRIVED = "arrived"
    CLOSING = "closing on the wagons"
    TOUCHED = "touched"
    TESTING = "testing the coupling"
    TESTED = "tested"
    COUPLED = "coupled"
    COUPLING_FAILED = "coupling failed"
    UNCOUPLING = "uncoupling"
    UNCOUPLED = "uncoupled"


class Cue(StrEnum):
    """What a state waits for."""

    FACING_THE_WAY = "the orientation is known, for a move"
    FACING_THE_WAGONS = "the orientation is known, for a coupling"
    DISORIENTED = "the orientation is not known"
    AT_THE_MARK = "it stands at its mark, or has humped every wagon"
    OFF_THE_MARK = "the mark has moved on"
    LAST_CUT_DUE = "the last cut should have left"
    NO_CUT_DUE = "no cut is overdue"
    CUT_STAYS = "it has stood for a while, and the cut is still on"
    PRESSED = "the couplers have been pressed together"
    AT_REST = "it stands"
    PULLED = "it has drawn back, or pulled hard"
    HOLDS = "it stands, with the wagons still at the coupler"
    LAST_TRY_FAILED = "it stands apart from the wagons, for the third time"
    RESTART = "a person restarts it"
    PIN_LIFTED = "the coupler has been held open"


S, C = JobState, Cue
FIRST = dict.fromkeys(Job, S.ORIENTING) | {Job.STAND: S.IDLE, Job.UNCOUPLE: S.UNCOUPLING}
TRANSITIONS: dict[JobState, dict[Cue, JobState]] = {
    S.IDLE: {},
    S.ORIENTING: {C.FACING_THE_WAY: S.MOVING, C.FACING_THE_WAGONS: S.CLOSING},
    S.MOVING: {C.DISORIENTED: S.ORIENTING, C.AT_THE_MARK: S.ARRIVED, C.LAST_CUT_DUE: S.AWAITING_LAST_CUT},
    S.AWAITING_LAST_CUT: {C.AT_THE_MARK: S.ARRIVED, C.NO_CUT_DUE: S.MOVING, C.CUT_STAYS: S.NUDGING},
    S.NUDGING: {C.AT_THE_MARK: S.ARRIVED, C.NO_CUT_DUE: S.MOVING},
    S.ARRIVED: {C.OFF_THE_MARK: S.MOVING},
    S.CLOSING: {C.DISORIENTED: S.ORIENTING, C.PRESSED: S.TOUCHED},
    S.TOUCHED: {C.DISORIENTED: S.ORIENTING, C.AT_REST: S.TESTING},
    S.TESTING: {C.DISORIENTED: S.ORIENTING, C.PULLED: S.TESTED},
    S.TESTED: {
        C.DISORIENTED: S.ORIENTING,
        C.HOLDS: S.COUPLED,
        C.LAST_TRY_FAILED: S.COUPLING_FAILED,
        C.AT_REST: S.CLOSING,
    },
    S.COUPLED: {},
    S.COUPLING_FAILED: {C.RESTART: S.CLOSING},
    S.UNCOUPLING: {C.PIN_LIFTED: S.UNCOUPLED},
    S.UNCOUPLED: {},
}
"""The first cue that is there wins. A state with none waits for the next job."""

DONE = frozenset({S.ARRIVED, S.COUPLED, S.UNCOUPLED})
UNDER_WAY = frozenset({S.ORIENTING, S.MOVING, S.NUDGING, S.CLOSING})
COUPLING_TRIES = 3
