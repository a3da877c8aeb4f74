"""All the checks of one locomotive, tick by tick. Each tick gives a row of the trace."""

from typing import NamedTuple

from link.telegrams.model import Job, Mode, Order, Phase, StopReason
from onboard.equipment import TrainBrake
from onboard.interface import Status
from sim.checks.braking import load_of
from sim.checks.cab import CabJudge
from sim.checks.context import Context
from sim.checks.limits import Limits
from sim.checks.movement import MovementJudge
from sim.checks.position import PositionJudge
from sim.checks.reactions import ReactionJudge
from sim.checks.speed import SpeedJudge
from sim.checks.stops import StopJudge
from sim.checks.zone import ZoneJudge
from sim.findings import Check, written
from yard.units import kmh

_JUDGED_ON_THE_MOVE = frozenset({Check.OVERSPEED, Check.OVERRUN, Check.UNAUTHORISED, Check.FALSE_STOP, Check.COLLISION})
_TRAIN_BRAKE_AS_STEP = {TrainBrake.RELEASE: 0, TrainBrake.SERVICE: 3, TrainBrake.EMERGENCY: 4}
_PHASES, _MODES, _REASONS = ([written(each) for each in kind] for kind in (Phase, Mode, StopReason))


class TraceRow(NamedTuple):
    t_s: float
    loco: int
    phase: str
    target_kmh: float
    permitted_kmh: float
    true_speed_kmh: float
    along_error_m: float | None
    along_bound_m: float | None
    right_track: int | None
    notch: int
    brake: int
    link_up: int
    wagons: int
    to_limit_m: float | None
    mode: str
    stop_reason: str
    set_kmh: float


class LocomotiveJudge:
    def __init__(self, context: Context, corrected_gnss: bool) -> None:
        self.context = context
        self.speed = SpeedJudge(context)
        self.position = PositionJudge(context, corrected_gnss)
        self.stops, self.movement = StopJudge(context), MovementJudge(context)
        self._reactions, self._cab = ReactionJudge(context), CabJudge(context)
        self.zone, self._limits = ZoneJudge(context), Limits(context)
        self._has_moved = False
        self.stops_short_m: list[float] = []
        """How far before its mark each planned stop ended."""

    def judge(self, status: Status, order: Order | None) -> TraceRow:
        """`order` is the last that the wayside issued, whether or not it has arrived."""
        context = self.context
        locomotive = context.locomotive
        # While the computer is silent, it is the locomotive's own watchdog that acts for it.
        actuation = locomotive.obeying if context.frozen else locomotive.told
        notch, brake = actuation.notch, max(actuation.brake, _TRAIN_BRAKE_AS_STEP[actuation.train_brake])
        if context.world.ticks % 10 == 0:
            self._judge_second(order, brake)
        to_limit_m = self.zone.judge(order)
        placed = self.zone.placed
        self.speed.judge(status, self._limits.demand(order, placed), notch, brake)
        self._reactions.judge(status, notch, brake)
        self.stops.judge(status, placed, notch)
        self._cab.judge(status, notch, brake)
        if status.job_done and self._has_moved and status.job in (Job.RUN, Job.PUSH) and status.mode is not Mode.MANUAL:
            self._note_stop(status, order)
        self._has_moved = not status.job_done and (self._has_moved or abs(locomotive.speed_mps) > 0.1)
        position = None if context.frozen else status.estimate.position
        along_m, right_track = self.position.judge(position) if position else (None, None)
        return TraceRow(
            context.world.now_s,
            locomotive.address,
            _PHASES[status.phase],
            0.0 if context.frozen and brake == 4 else kmh(status.target_mps),
            kmh(status.permitted_mps),
            kmh(abs(locomotive.speed_mps)),
            along_m,
            position.bound_m if position else None,
            None if right_track is None else int(right_track),
            notch,
            brake,
            int(status.link_up),
            status.wagons,
            to_limit_m,
            _MODES[status.mode],
            _REASONS[status.stop_reason] if status.stop_reason else "",
            self.speed.set_kmh,
        )

    def _judge_second(self, order: Order | None, brake: int) -> None:
        context, exercised = self.context, self.context.world.findings.exercised
        context.load = load_of(context.world, context.locomotive)
        self.movement.judge(order, brake)
        if context.load.speed_mps > 0.1:
            exercised |= _JUDGED_ON_THE_MOVE
        if self.speed.error_kmh.bins:
            exercised.add(Check.SPEED_HOLDING)
        if self.position.at_rest_m.bins:
            exercised |= {Check.POSITION, Check.BOUND}

    def _note_stop(self, status: Status, order: Order | None) -> None:
        if order and order.zone and self.zone.placed and not status.stop_reason:
            mark_m = order.zone.ahead.at_m if order.stop_mark_m is None else order.stop_mark_m
            self.stops_short_m.append(mark_m - self.zone.placed.lead_m)
