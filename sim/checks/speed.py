"""Judges the true speed against the permitted and the set one, and counts the controller's moves.

A driver in manual mode is judged by the zone alone.
"""

from link.telegrams.model import Mode, Order, Phase
from onboard.interface import Status
from sim.checks.context import Context
from sim.checks.findings import Check
from sim.checks.tally import SPEED_STEP_KMH, Tally
from yard.units import kmh

STEADY_BEGINS_KMH = 0.25
HOLDING_BAND_KMH = 1.0
_AT_REST_KMH = 0.1
"""A braked locomotive still sways this much on its couplers."""
_WAGONS_LEADING_KMH = 25.0
_UPSETS_TRACTION = frozenset(
    {"wet-rail", "notch-slip", "stuck-notch", "full-power", "weak-brake", "odometer-dead", "coupler-break"}
    | {"onboard-freeze", "wagon-foul", "range-blind"}
)
_RUNS_AWAY = frozenset(
    {"stuck-notch", "full-power", "weak-brake", "odometer-dead", "onboard-freeze", "onboard-restart"}
)


class SpeedJudge:
    def __init__(self, context: Context) -> None:
        self._context = context
        self._target_mps = 0.0
        self._steady = False
        self._controls = (0, 0)
        self.error_kmh = Tally(SPEED_STEP_KMH)
        """In steady state, in every phase."""
        self.humping_ticks = self.steady_humping_ticks = 0
        self.working_ticks = self.changes = self.opposed_ticks = 0

    def judge(self, status: Status, order: Order | None, notch: int, brake: int, humping: bool) -> None:
        if status.mode is Mode.MANUAL:
            self._steady = False
            return
        true_kmh = kmh(abs(self._context.locomotive.speed_mps))
        if status.target_mps != self._target_mps:
            self._target_mps, self._steady = status.target_mps, False
        error_kmh = abs(true_kmh - kmh(status.target_mps))
        if not self._steady:
            self._steady = status.target_mps > 0 and error_kmh <= STEADY_BEGINS_KMH
        if humping:
            self.humping_ticks += 1
            self.steady_humping_ticks += self._steady
        self._judge_limits(status, true_kmh, order)
        if self._steady and error_kmh > HOLDING_BAND_KMH and not self._context.suffered(_UPSETS_TRACTION, 60):
            text = f"{true_kmh:.2f} km/h in steady state at a set speed of {kmh(status.target_mps):.1f}"
            self._context.report(Check.SPEED_HOLDING, text)
        if status.phase is Phase.PUSH or status.phase is Phase.HUMP:
            self.working_ticks += 1
            self.changes += (notch != self._controls[0]) + (brake != self._controls[1])
            self.opposed_ticks += bool(notch and brake)
        if self._steady:
            self.error_kmh.add(error_kmh)
        self._controls = (notch, brake)

    def _judge_limits(self, status: Status, true_kmh: float, order: Order | None) -> None:
        permitted_kmh = max(kmh(status.permitted_mps), _AT_REST_KMH)
        if order and order.consist and order.consist.ahead and status.wagons:
            permitted_kmh = min(permitted_kmh, _WAGONS_LEADING_KMH)
        permitted_kmh = min(permitted_kmh, self._context.world.graph.yard.speed_limit_kmh)
        # While its own machinery runs away, a locomotive is judged by its zone alone.
        if true_kmh > permitted_kmh and not self._context.suffered(_RUNS_AWAY, 30):
            self._context.report(Check.OVERSPEED, f"{true_kmh:.2f} km/h where {permitted_kmh:.2f} was permitted")
