"""Judges protective stops: that each has a cause, that only a person ends it, and that its cause is not forgotten."""

import math

from link.telegrams.model import Mode, StopReason
from onboard.equipment import TrainBrake
from onboard.interface import Rung, Status
from sim.checks.context import Context
from sim.checks.zone import Placed
from sim.findings import Check, written
from yard.units import kmh

_NOT_PROTECTIVE = (StopReason.NONE, StopReason.RESTARTED, StopReason.OFFICER)
_KEPT_UNTIL_DISPROVED = frozenset({StopReason.WEAK_BRAKE, StopReason.TRAIN_PARTED})
_BLAME_THE_LOCOMOTIVE = frozenset(
    {StopReason.WEAK_BRAKE, StopReason.STUCK_NOTCH, StopReason.ODOMETER, StopReason.EQUIPMENT, StopReason.SELF_TEST}
)
_RESTART_ARRIVES_S = 15.0
_WEAK_SHARE = 0.7
_BRAKE_TEST_KMH, _COUPLING_KMH = 5.0, 3.0
_DOUBTFUL_SHARE_OF_BRAKE = 0.4
"""A consist whose way may pull with this much of its full brake can fairly be called too heavy."""


class StopJudge:
    def __init__(self, context: Context) -> None:
        self._context = context
        self._reason, self._rung = StopReason.NONE, Rung.NONE
        self._held_s: float | None = None
        self._held_for = ""
        self._pressed_s = -math.inf
        self._controller_open = False
        self._found: set[StopReason] = set()
        self._had_cause: set[StopReason] = set()
        self.stops: list[StopReason] = []
        self.interventions = 0
        self.truly_too_heavy = False
        self.stood_heavy = False
        """It has stood coupled to a train on shoes that could fairly be refused."""

    def judge(self, status: Status, placed: Placed | None, notch: int) -> None:
        if status.stop_reason is not self._reason or status.rung is not self._rung:
            self._judge_cause(status, placed)
        self._judge_release(status, notch)
        if self._context.world.ledger.shod:
            self.stood_heavy |= self._is_heavy(None)
        if self._found:
            self._judge_evidence(notch)

    def _judge_cause(self, status: Status, placed: Placed | None) -> None:
        context, reason = self._context, status.stop_reason
        if reason is not self._reason and reason not in _NOT_PROTECTIVE:
            self.stops.append(reason)
            self._found |= {reason} & _KEPT_UNTIL_DISPROVED
            if reason is StopReason.CONSIST_TOO_HEAVY and self._is_heavy(placed):
                self.truly_too_heavy = True
            elif context.provoked or reason in self._had_cause or self._has_cause(reason):
                self._had_cause |= {reason} & _KEPT_UNTIL_DISPROVED
            else:
                context.report(Check.FALSE_STOP, f"stopped for {written(reason)}, and no fault could be the cause")
        if status.rung >= Rung.TRACTION_CUT > self._rung and reason is StopReason.NONE:
            self.interventions += 1
            if status.mode is Mode.MANUAL and context.is_calm():
                context.report(Check.FALSE_STOP, "stepped in against a good driver")
        self._reason, self._rung = reason, status.rung

    def _has_cause(self, reason: StopReason) -> bool:
        context = self._context
        causes = list(context.causes.current(context.locomotive.address))
        if reason is StopReason.LINK_BREAK:
            return any(cause.breaks_link for cause in causes)
        if reason in _BLAME_THE_LOCOMOTIVE:
            cannot_hold = context.load.downhill_n > _DOUBTFUL_SHARE_OF_BRAKE * context.load.sound_brake_n
            return any(cause.is_on_board for cause in causes) or (
                reason is StopReason.WEAK_BRAKE and cannot_hold and not context.humping
            )
        return bool(causes or context.world.ledger.adrift)

    def _is_heavy(self, placed: Placed | None) -> bool:
        load, pull_n = self._context.load, self._context.load.downhill_n
        if placed is not None:
            length_m, path = placed.lead_m - placed.tail_m, placed.path
            for tail_m in range(int(placed.tail_m), int(max(path.length_m - length_m, placed.tail_m + 1)), 10):
                slope = abs(path.height_at(tail_m) - path.height_at(tail_m + length_m)) / length_m
                pull_n = max(pull_n, load.inertia_kg * 9.81 * slope)
        return pull_n > _DOUBTFUL_SHARE_OF_BRAKE * load.sound_brake_n

    def _judge_release(self, status: Status, notch: int) -> None:
        context, now_s = self._context, self._context.world.now_s
        locomotive = context.locomotive
        if locomotive.person and locomotive.person.restart:
            self._pressed_s = now_s
        emergency = locomotive.obeying.train_brake is TrainBrake.EMERGENCY
        if status.stop_reason or emergency:
            if self._held_s is None:
                self._held_s = now_s
            self._held_for = f"the stop for {written(status.stop_reason)}" if status.stop_reason else self._held_for
            self._held_for = self._held_for or "the emergency brake"
        elif self._held_s is not None and locomotive.obeying.train_brake is TrainBrake.RELEASE:
            restarted_s = max(self._pressed_s, context.book.restarted_s[locomotive.address])
            if self.stops or restarted_s < self._held_s:
                context.tried(Check.LATCH)
            if restarted_s < max(self._held_s - 1, now_s - _RESTART_ARRIVES_S):
                context.report(Check.LATCH, f"{self._held_for} ended, though nobody restarted it")
            self._held_s, self._held_for, self._controller_open = None, "", True
        self._controller_open &= status.mode is Mode.MANUAL and context.desk.notch > 0
        if self._controller_open and notch:
            context.report(Check.UNAUTHORISED, f"took notch {notch} at a restart, from a controller that was left open")

    def _judge_evidence(self, notch: int) -> None:
        context = self._context
        share, speed_kmh = context.locomotive.conditions.brake, kmh(context.load.speed_mps)
        context.tried(Check.EVIDENCE)
        if share >= _WEAK_SHARE:
            self._found.discard(StopReason.WEAK_BRAKE)
        if not context.world.ledger.adrift:
            self._found.discard(StopReason.TRAIN_PARTED)
        if notch and StopReason.WEAK_BRAKE in self._found and speed_kmh > _BRAKE_TEST_KMH:
            context.report(Check.EVIDENCE, f"ran on under power with the brake still at {share:.0%}")
        if notch and StopReason.TRAIN_PARTED in self._found and speed_kmh > _COUPLING_KMH:
            context.report(Check.EVIDENCE, "ran on under power with its train still parted")
