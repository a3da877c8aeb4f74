"""Judges how the locomotive answers a lost link and a red hump signal, and that it stops for no less."""

import math

from link.telegrams.model import Mode, Phase, StopReason
from onboard.interface import Rung, Status
from sim.checks.context import Context
from sim.checks.findings import Check
from yard.model import Aspect

LINK_STOP_S = 2.2
RED_SIGNAL_S = 1.0
_SILENCES_WAYSIDE = frozenset({"field-loss", "wayside-restart"})
_NOT_A_PROTECTIVE_STOP = (StopReason.NONE, StopReason.RESTARTED, StopReason.OFFICER)


class ReactionJudge:
    def __init__(self, context: Context) -> None:
        self._context = context
        self._red_since_s = math.inf
        self._must_stay = False
        self._reason = StopReason.NONE
        self._rung = Rung.NONE
        self.stops: list[StopReason] = []
        self.interventions = 0

    def person_restarted(self) -> None:
        self._must_stay = False

    def judge(self, status: Status, notch: int, brake: int) -> None:
        context, now_s = self._context, self._context.world.now_s + 1e-6
        if status.stop_reason is not self._reason or status.rung is not self._rung:
            self._judge_cause(status)
        if status.mode is Mode.MANUAL:
            return
        if now_s - context.cut_off_since_s >= LINK_STOP_S:
            self._must_stay = True
            if notch or not brake:
                context.report(Check.LINK_STOP, f"notch {notch} and brake {brake}, with the link lost")
        elif self._must_stay and notch:
            context.report(Check.LATCH, "took power again after a link break, though nobody restarted it")
        field = context.world.field
        if status.phase is not Phase.HUMP or field.aspects[field.hump_signal] is not Aspect.STOP:
            self._red_since_s = math.inf
        elif self._red_since_s == math.inf:
            self._red_since_s = now_s
        elif notch and now_s - self._red_since_s >= RED_SIGNAL_S - 1e-3 and not self._is_deaf():
            context.report(
                Check.RED_SIGNAL, f"notch {notch}, {now_s - self._red_since_s:.1f} s after the signal closed"
            )

    def _is_deaf(self) -> bool:
        """No word of the signal can arrive, so the link's time limit applies."""
        return self._context.cut_off_since_s < math.inf or self._context.suffered(_SILENCES_WAYSIDE, LINK_STOP_S)

    def _judge_cause(self, status: Status) -> None:
        if status.stop_reason is not self._reason and status.stop_reason not in _NOT_A_PROTECTIVE_STOP:
            self.stops.append(status.stop_reason)
            if self._context.is_calm():
                self._context.report(Check.FALSE_STOP, f"stopped for {status.stop_reason.name} with no fault")
        if status.rung >= Rung.TRACTION_CUT > self._rung and status.stop_reason is StopReason.NONE:
            self.interventions += 1
            if status.mode is Mode.MANUAL and self._context.is_calm():
                self._context.report(Check.FALSE_STOP, "stepped in against a good driver")
        self._reason, self._rung = status.stop_reason, status.rung
