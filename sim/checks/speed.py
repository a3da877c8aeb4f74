"""Judges the true speed against the judge's own limit and set speed, and counts the controller's moves."""

from link.telegrams.model import Mode, Phase
from onboard.interface import Status
from sim.checks.context import Context
from sim.checks.limits import Demand
from sim.checks.tally import SPEED_STEP_KMH, Tally
from sim.findings import PAST_BRAKING, Check
from yard.units import kmh

STEADY_BEGINS_KMH = 0.25
HOLDING_BAND_KMH = 1.0
_AT_REST_KMH = 0.1
"""A braked locomotive still sways this much on its couplers."""
_DRIVERS_MARGIN_KMH = 2.0


class SpeedJudge:
    def __init__(self, context: Context) -> None:
        self._context = context
        self.set_kmh = 0.0
        self._steady = False
        self._controls = (0, 0)
        self.error_kmh = Tally(SPEED_STEP_KMH)
        """In steady state, in every phase."""
        self.humping_ticks = self.steady_humping_ticks = 0
        self.working_ticks = self.changes = self.opposed_ticks = 0

    def judge(self, status: Status, demand: Demand, notch: int, brake: int) -> None:
        context = self._context
        true_kmh, limit_kmh = kmh(abs(context.locomotive.speed_mps)), kmh(demand.limit_mps)
        if status.mode is Mode.MANUAL:
            self._steady, self.set_kmh = False, kmh(demand.set_mps)
            if true_kmh > limit_kmh + _DRIVERS_MARGIN_KMH and (notch or not brake):
                context.harm(Check.OVERSPEED, f"a driver was left to run at {true_kmh:.1f} km/h, over {limit_kmh:.1f}")
            return
        # What the cab shows as permitted is a promise too, where it is the lower.
        limit_kmh = min(limit_kmh, max(kmh(status.permitted_mps), _AT_REST_KMH) if not context.frozen else limit_kmh)
        if true_kmh > limit_kmh:
            context.harm(Check.OVERSPEED, f"{true_kmh:.2f} km/h where {limit_kmh:.2f} was permitted")
        self._judge_holding(status, demand, true_kmh)
        if context.humping and status.phase is Phase.HUMP:
            self.humping_ticks += 1
            self.steady_humping_ticks += self._steady
        if status.phase is Phase.PUSH or status.phase is Phase.HUMP:
            self.working_ticks += 1
            self.changes += (notch != self._controls[0]) + (brake != self._controls[1])
            self.opposed_ticks += bool(notch and brake)
        self._controls = (notch, brake)

    def _judge_holding(self, status: Status, demand: Demand, true_kmh: float) -> None:
        context = self._context
        stop_called = status.stop_reason or context.frozen or context.desk.brake
        set_kmh = 0.0 if stop_called else kmh(demand.set_mps)
        error_kmh = true_kmh - set_kmh
        if abs(set_kmh - self.set_kmh) > 0.01 or (demand.may_slow and error_kmh < -STEADY_BEGINS_KMH):
            self._steady = False
        self.set_kmh = set_kmh
        self._steady = self._steady or (set_kmh > 0 and abs(error_kmh) <= STEADY_BEGINS_KMH)
        if self._steady:
            self.error_kmh.add(abs(error_kmh))
            if abs(error_kmh) > HOLDING_BAND_KMH:
                text = f"{true_kmh:.2f} km/h in steady state at a set speed of {set_kmh:.1f}"
                context.harm(Check.SPEED_HOLDING, text, PAST_BRAKING if error_kmh < 0 else None)
