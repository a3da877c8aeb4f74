"""The signals between the cores and their equipment that a fault can spoil on the wire, and what each is like."""

from collections.abc import Callable
from enum import Enum, StrEnum
from typing import Any, NamedTuple

from link.telegrams.model import Mode
from onboard.equipment import TrainBrake
from wayside.equipment import UncouplerDisplay
from yard.locomotives.model import BRAKE_STEPS, NOTCHES
from yard.model import Aspect


class Way(StrEnum):
    """The ways in which things fail."""

    DEAD = "dead"
    STUCK = "stuck"
    WEAK = "weak"
    LATE = "late"
    DRIFTING = "drifting"
    INTERMITTENT = "intermittent"
    WRONG = "wrong"


class Sort(Enum):
    """What a signal carries decides how it can fail."""

    MEASURE = (Way.DEAD, Way.STUCK, Way.WEAK, Way.LATE, Way.DRIFTING, Way.WRONG)
    STEP = (Way.DEAD, Way.STUCK, Way.WEAK, Way.LATE, Way.WRONG)
    STATE = (Way.DEAD, Way.STUCK, Way.LATE, Way.WRONG)
    COUNT = (Way.DEAD, Way.WEAK, Way.LATE, Way.WRONG)
    """A running total. What it has missed or gained stays in it once it is mended."""
    BUTTON = (Way.DEAD, Way.WRONG)
    BUNDLE = (Way.DEAD, Way.LATE)


class Bundle(StrEnum):
    SAMPLE = "sample"
    FEEDBACK = "feedback"
    DESK = "desk"
    ACTUATION = "actuation"
    INDICATIONS = "indications"
    CONTROLS = "controls"


class Signal(NamedTuple):
    bundle: Bundle
    field: str
    """Empty for the whole bundle."""
    sort: Sort
    dead: Any = None
    wrong: Callable[[Any], Any] = lambda value: value
    """From the true value to a plausible one."""
    tolerance: float = 0.0
    """A smaller difference is lost in the signal's own noise."""
    device: str = ""
    """The option that names one of several devices."""


def _plus(error: float) -> Callable[[Any], Any]:
    return lambda value: None if value is None else value + error


def _seen_as(share: float) -> Callable[[Any], Any]:
    return lambda value: value and value * share


def _steps_up(top: int) -> Callable[[Any], Any]:
    return lambda step: step + 2 if step + 2 <= top else step - 2


def _opposite(value: Any) -> bool:
    return not value


def _other_way(reverser: int) -> int:
    return -reverser


def _other_position(position: int | None) -> int | None:
    return None if position is None else int(not position)


def _other_aspect(aspect: Aspect | None) -> Aspect:
    return Aspect.WHITE if aspect is Aspect.STOP else Aspect.STOP


def _other_train_brake(brake: TrainBrake) -> TrainBrake:
    return TrainBrake.RELEASE if brake else TrainBrake.SERVICE


def _one_wagon_more(shown: UncouplerDisplay) -> UncouplerDisplay:
    counts = shown.next_cuts
    return UncouplerDisplay(shown.wagons_gone, (counts[0] + 1, *counts[1:])) if counts else shown


_F, _D, _A, _I, _C = Bundle.FEEDBACK, Bundle.DESK, Bundle.ACTUATION, Bundle.INDICATIONS, Bundle.CONTROLS

SIGNALS: dict[str, Signal] = {
    "sample": Signal(Bundle.SAMPLE, "", Sort.BUNDLE),
    "reverser-feedback": Signal(_F, "reverser", Sort.STATE, 0, _other_way),
    "notch-feedback": Signal(_F, "notch", Sort.STEP, 0, _steps_up(NOTCHES)),
    "effort": Signal(_F, "effort_kn", Sort.MEASURE, 0.0, _plus(30.0), 8.0),
    "cylinder": Signal(_F, "cylinder_mpa", Sort.MEASURE, 0.0, _plus(0.15), 0.05),
    "slip-relay": Signal(_F, "slip_relay", Sort.STATE, False, _opposite),
    "uncouple-feedback": Signal(_F, "uncoupling", Sort.STATE, False, _opposite),
    "range-front": Signal(_F, "range_front_m", Sort.MEASURE, None, _plus(5.0), 0.5),
    "range-rear": Signal(_F, "range_rear_m", Sort.MEASURE, None, _plus(5.0), 0.5),
    "reverser-handle": Signal(_D, "reverser", Sort.STATE, 0, _other_way),
    "notch-handle": Signal(_D, "notch", Sort.STEP, 0, _steps_up(NOTCHES)),
    "brake-handle": Signal(_D, "brake", Sort.STEP, 0, _steps_up(BRAKE_STEPS)),
    "sand-pedal": Signal(_D, "sand", Sort.STATE, False, _opposite),
    "uncouple-handle": Signal(_D, "uncouple", Sort.STATE, False, _opposite),
    "mode-button": Signal(_D, "select_mode", Sort.BUTTON, None, lambda _: Mode.MANUAL),
    "pull-up-button": Signal(_D, "pull_up", Sort.BUTTON, False, _opposite),
    "in-sight-button": Signal(_D, "wagons_in_sight", Sort.BUTTON, False, _opposite),
    "restart-button": Signal(_D, "restart", Sort.BUTTON, False, _opposite),
    "stop-button": Signal(_D, "stop", Sort.BUTTON, False, _opposite),
    "actuation": Signal(_A, "", Sort.BUNDLE),
    "reverser": Signal(_A, "reverser", Sort.STATE, 0, _other_way),
    "notch": Signal(_A, "notch", Sort.STEP, 0, _steps_up(NOTCHES)),
    "brake": Signal(_A, "brake", Sort.STEP, 0, _steps_up(BRAKE_STEPS)),
    "train-brake": Signal(_A, "train_brake", Sort.STATE, TrainBrake.RELEASE, _other_train_brake),
    "sand": Signal(_A, "sand", Sort.STATE, False, _opposite),
    "uncouple": Signal(_A, "uncouple", Sort.STATE, False, _opposite),
    "heartbeat": Signal(_A, "heartbeat", Sort.BUNDLE, 0),
    "indications": Signal(_I, "", Sort.BUNDLE),
    "detection": Signal(_I, "switches", Sort.STATE, None, _other_position, device="switch"),
    "trailing": Signal(_I, "trailed", Sort.STATE, False, _opposite, device="switch"),
    "circuit": Signal(_I, "occupied", Sort.STATE, None, _opposite, device="section"),
    "aspect": Signal(_I, "aspects", Sort.STATE, None, _other_aspect, device="signal"),
    "axles": Signal(_I, "axle_counts", Sort.COUNT, wrong=_plus(1), device="section"),
    "weigher": Signal(_I, "weighed_t", Sort.COUNT, wrong=_plus(15.0), tolerance=1.0),
    "partings": Signal(_I, "partings", Sort.COUNT, wrong=_plus(1)),
    "crest-radar": Signal(_I, "crest_radar_mps", Sort.MEASURE, None, _seen_as(1.25), 0.2),
    "radar": Signal(_I, "radars_mps", Sort.MEASURE, None, _seen_as(1.25), 0.2, "retarder"),
    "fill": Signal(_I, "free_m", Sort.MEASURE, None, _plus(150.0), 15.0, "track"),
    "wind": Signal(_I, "head_wind_mps", Sort.MEASURE, 0.0, _plus(6.0), 2.5),
    "temperature": Signal(_I, "air_celsius", Sort.MEASURE, 0.0, _plus(-20.0), 5.0),
    "power": Signal(_I, "main_power", Sort.STATE, False, _opposite),
    "retarder-state": Signal(_I, "retarder_steps", Sort.STATE, None, _steps_up(4), device="retarder"),
    "display-state": Signal(_I, "display", Sort.STATE, UncouplerDisplay(), _one_wagon_more),
    "controls": Signal(_C, "", Sort.BUNDLE),
    "switch-control": Signal(_C, "switches", Sort.STATE, None, _other_position, device="switch"),
    "signal-control": Signal(_C, "aspects", Sort.STATE, Aspect.STOP, _other_aspect, device="signal"),
    "retarder-control": Signal(_C, "retarder_steps", Sort.STEP, 0, _steps_up(4), device="retarder"),
    "display": Signal(_C, "uncoupler", Sort.STATE, UncouplerDisplay(), _one_wagon_more),
    "announcement": Signal(_C, "announcements", Sort.COUNT, wrong=_plus(1)),
}
