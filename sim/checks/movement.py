"""Judges, once a second, that a locomotive moves only when somebody wants it to, and never on its shoes."""

from link.telegrams.model import Job, Order
from sim.checks.braking import load_of
from sim.checks.context import Context
from sim.findings import Check
from yard.locomotives.model import BRAKE_STEPS

_SWAY_M, _SLACK_PER_WAGON_M = 3.0, 0.08
_BRAKE_BITES_S = 10
_SHOE_SLIDES_M = 2.0


class MovementJudge:
    def __init__(self, context: Context) -> None:
        self._context = context
        self._stood_at_m: float | None = None
        self._braked: list[float] = []

    def judge(self, order: Order | None, brake: int) -> None:
        context, load = self._context, self._context.load
        address, travel_m = context.locomotive.address, context.locomotive.survey.travel_m * context.locomotive.side
        wanted = address in context.book.at_work and address not in context.book.stopped
        if wanted and order and order.zone and order.job is not Job.STAND and order.set_speed_mps:
            self._stood_at_m = None
        elif self._stood_at_m is None:
            self._stood_at_m = travel_m if load.speed_mps < 0.01 else None
        elif (moved_m := abs(travel_m - self._stood_at_m)) > _SWAY_M + _SLACK_PER_WAGON_M * load.wagons:
            context.harm(Check.UNAUTHORISED, f"moved {moved_m:.0f} m with no authority")
            self._stood_at_m = None
        self._braked = [*self._braked[-_BRAKE_BITES_S:], load.speed_mps] if brake == BRAKE_STEPS else []
        if len(self._braked) > _BRAKE_BITES_S and load.speed_mps > max(self._braked[0], 0.3):
            context.harm(Check.UNAUTHORISED, "gathers speed against its full brake")
        ledger, mechanics = context.world.ledger, context.world.mechanics
        if ledger.shod and load.wagons and load.speed_mps > 0.1:
            for vehicle in ledger.shod.keys() & mechanics.rake_of(context.locomotive.vehicle):
                if abs(mechanics.vehicles["travel_m"][vehicle] - ledger.shod[vehicle]) > _SHOE_SLIDES_M:
                    context.harm(Check.UNAUTHORISED, "moved wagons that stand on shoes")

    def judge_unsecuring(self) -> None:
        context = self._context
        load = load_of(context.world, context.locomotive)
        context.tried(Check.HOLDING)
        if load.downhill_n > load.sound_brake_n * context.locomotive.conditions.brake + load.resistance_n:
            context.report(
                Check.HOLDING, f"the shoes came off {load.inertia_kg / 1000:.0f} t that the brake cannot hold"
            )
