"""Everything that the onboard computer announces. One table gives each event its effect and its alert."""

from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple

from link.telegrams.model import StopReason


class Alert(StrEnum):
    """How the cab announces an event. All but SILENT are shown, sounded and spoken."""

    SILENT = "silent"
    NOTICE = "notice"
    WARNING = "warning"
    ALARM = "alarm"


class Effect(StrEnum):
    NONE = "none"
    STOP = "stop"
    """Traction is cut and the service brake applied, until a person restarts."""
    EMERGENCY = "emergency"
    """The same with the emergency brake and sand."""


class Code(StrEnum):
    READY = "ready"
    MODE_CHANGED = "mode-changed"
    MODE_REFUSED = "mode-refused"
    RELEASED = "released"
    RELEASE_REFUSED = "release-refused"
    CAB_STOP_ENDED = "cab-stop-ended"
    CONTROLLER_OPEN = "controller-open"
    ON_PROBATION = "on-probation"
    BRAKE_PROVED = "brake-proved"
    TRAIN_WHOLE = "train-whole"
    ROUTE_CHANGED = "route-changed"
    SPEED_CHANGED = "speed-changed"
    JOB_DONE = "job-done"
    ORIENTED = "oriented"
    COUPLED = "coupled"
    UNCOUPLED = "uncoupled"
    PULL_UP = "pull-up"
    WAGONS_IN_SIGHT = "wagons-in-sight"
    COMMAND_REFUSED = "command-refused"
    ORDER_REFUSED = "order-refused"
    WHEEL_SLIP = "wheel-slip"
    SPEED_WARNING = "speed-warning"
    TRACTION_CUT = "traction-cut"
    SERVICE_BRAKE = "service-brake"
    ZONE_CUT_SHORT = "zone-cut-short"
    RESTARTED = "restarted"
    SELF_TEST_FAILED = "self-test-failed"
    LINK_BREAK = "link-break"
    OFFICER_STOP = "officer-stop"
    DRIVER_STOP = "driver-stop"
    POSITION_LOST = "position-lost"
    OFF_ROUTE = "off-route"
    OVERSPEED = "overspeed"
    OVERRUN = "overrun"
    ROLLING_AWAY = "rolling-away"
    RUNAWAY = "runaway"
    WRONG_WAY = "wrong-way"
    TRAIN_PARTED = "train-parted"
    CONSIST_TOO_LONG = "consist-too-long"
    CONSIST_TOO_HEAVY = "consist-too-heavy"
    STALLED = "stalled"
    STUCK_NOTCH = "stuck-notch"
    WEAK_BRAKE = "weak-brake"
    ODOMETER_FAILED = "odometer-failed"
    EQUIPMENT_FAILED = "equipment-failed"
    COMPUTER_HELD_UP = "computer-held-up"
    UNASKED_BRAKE = "unasked-brake"
    YARD_MISMATCH = "yard-mismatch"
    COUPLING_FAILED = "coupling-failed"


class Rule(NamedTuple):
    alert: Alert
    text: str
    effect: Effect = Effect.NONE
    reason: StopReason = StopReason.NONE


def _stop(reason: StopReason, text: str) -> Rule:
    return Rule(Alert.ALARM, text, Effect.STOP, reason)


def _emergency(reason: StopReason, text: str) -> Rule:
    return Rule(Alert.ALARM, text, Effect.EMERGENCY, reason)


RULES = {
    Code.READY: Rule(Alert.NOTICE, "Self-test passed"),
    Code.MODE_CHANGED: Rule(Alert.NOTICE, "Mode changed"),
    Code.MODE_REFUSED: Rule(Alert.WARNING, "Mode change refused"),
    Code.RELEASED: Rule(Alert.NOTICE, "Stop released"),
    Code.RELEASE_REFUSED: Rule(Alert.WARNING, "Restart refused"),
    Code.CAB_STOP_ENDED: Rule(Alert.NOTICE, "The stop from the cab is withdrawn"),
    Code.CONTROLLER_OPEN: Rule(Alert.WARNING, "Bring the controller to zero"),
    Code.ON_PROBATION: Rule(Alert.WARNING, "Walking pace until the fault is disproved"),
    Code.BRAKE_PROVED: Rule(Alert.NOTICE, "Brake test passed"),
    Code.TRAIN_WHOLE: Rule(Alert.NOTICE, "The train no longer counts as parted"),
    Code.ROUTE_CHANGED: Rule(Alert.NOTICE, "New route task"),
    Code.SPEED_CHANGED: Rule(Alert.NOTICE, "New speed"),
    Code.JOB_DONE: Rule(Alert.NOTICE, "Job done"),
    Code.ORIENTED: Rule(Alert.SILENT, "Orientation found"),
    Code.COUPLED: Rule(Alert.NOTICE, "Coupled"),
    Code.UNCOUPLED: Rule(Alert.NOTICE, "Uncoupled"),
    Code.PULL_UP: Rule(Alert.NOTICE, "Pull up allowed"),
    Code.WAGONS_IN_SIGHT: Rule(Alert.NOTICE, "Wagons in sight"),
    Code.COMMAND_REFUSED: Rule(Alert.WARNING, "Command refused"),
    Code.ORDER_REFUSED: Rule(Alert.WARNING, "Route task refused"),
    Code.WHEEL_SLIP: Rule(Alert.SILENT, "Wheel slip"),
    Code.SPEED_WARNING: Rule(Alert.WARNING, "Reduce speed"),
    Code.TRACTION_CUT: Rule(Alert.WARNING, "Traction cut"),
    Code.SERVICE_BRAKE: Rule(Alert.ALARM, "Service brake"),
    Code.ZONE_CUT_SHORT: _emergency(StopReason.ZONE_CUT, "The route closed inside the braking distance"),
    Code.RESTARTED: Rule(Alert.NOTICE, "Waiting for the start", Effect.STOP, StopReason.RESTARTED),
    Code.SELF_TEST_FAILED: _stop(StopReason.SELF_TEST, "Self-test failed"),
    Code.LINK_BREAK: _stop(StopReason.LINK_BREAK, "Link break"),
    Code.OFFICER_STOP: _stop(StopReason.OFFICER, "Stopped by the duty officer"),
    Code.DRIVER_STOP: _emergency(StopReason.OFFICER, "Stopped from the cab"),
    Code.POSITION_LOST: _stop(StopReason.POSITION_LOST, "Position lost"),
    Code.OFF_ROUTE: _emergency(StopReason.OFF_ROUTE, "The position disagrees with the route"),
    Code.OVERSPEED: _emergency(StopReason.OVERSPEED, "Emergency brake: too fast"),
    Code.OVERRUN: _emergency(StopReason.OVERRUN, "The end of the permitted zone was passed"),
    Code.ROLLING_AWAY: _emergency(StopReason.ROLLING_AWAY, "Rolling away"),
    Code.RUNAWAY: _emergency(StopReason.RUNAWAY, "Gathering speed against the full brake"),
    Code.WRONG_WAY: _emergency(StopReason.WRONG_WAY, "Moving the wrong way"),
    Code.TRAIN_PARTED: _stop(StopReason.TRAIN_PARTED, "The train has parted"),
    Code.CONSIST_TOO_LONG: _stop(StopReason.CONSIST_TOO_LONG, "The consist is longer than declared"),
    Code.CONSIST_TOO_HEAVY: _stop(StopReason.CONSIST_TOO_HEAVY, "The brakes cannot hold this consist"),
    Code.STALLED: _stop(StopReason.CONSIST_TOO_HEAVY, "The locomotive cannot move this consist"),
    Code.STUCK_NOTCH: _emergency(StopReason.STUCK_NOTCH, "Traction does not follow the notch"),
    Code.WEAK_BRAKE: _emergency(StopReason.WEAK_BRAKE, "The brake is weak"),
    Code.ODOMETER_FAILED: _stop(StopReason.ODOMETER, "The odometer has failed"),
    Code.EQUIPMENT_FAILED: _stop(StopReason.EQUIPMENT, "The locomotive's equipment does not answer"),
    Code.COMPUTER_HELD_UP: _stop(StopReason.EQUIPMENT, "The onboard computer was held up"),
    Code.UNASKED_BRAKE: _emergency(StopReason.UNASKED_BRAKE, "The locomotive has braked by itself"),
    Code.YARD_MISMATCH: _stop(StopReason.YARD_MISMATCH, "The wayside has another yard file"),
    Code.COUPLING_FAILED: _stop(StopReason.COUPLING_FAILED, "Coupling failed"),
}


@dataclass(frozen=True, slots=True)
class Event:
    code: Code
    detail: str = ""

    @property
    def rule(self) -> Rule:
        return RULES[self.code]

    @property
    def text(self) -> str:
        return f"{self.rule.text}: {self.detail}" if self.detail else self.rule.text
