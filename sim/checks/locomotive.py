"""All the checks of one locomotive, tick by tick. Each tick gives a row of the trace."""

from dataclasses import replace
from typing import NamedTuple

from link.telegrams.model import Job, Mode, Order, Phase, StopReason
from onboard.equipment import Actuation, TrainBrake
from onboard.interface import Status
from sim.checks.context import Context
from sim.checks.findings import written
from sim.checks.position import PositionJudge
from sim.checks.reactions import ReactionJudge
from sim.checks.speed import SpeedJudge
from sim.checks.zone import ZoneJudge
from yard.units import kmh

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


class LocomotiveJudge:
    def __init__(self, context: Context, corrected_gnss: bool) -> None:
        self.context = context
        self.speed = SpeedJudge(context)
        self.position = PositionJudge(context, corrected_gnss)
        self.reactions = ReactionJudge(context)
        self._zone = ZoneJudge(context)
        self._has_moved = False
        self.stops_short_m: list[float] = []
        """How far before its mark each planned stop ended."""

    def judge(self, status: Status, actuation: Actuation, order: Order | None, humping: bool, frozen: bool) -> TraceRow:
        """`order` is the last that the wayside issued, whether or not it has arrived."""
        locomotive = self.context.locomotive
        if frozen and actuation.train_brake is TrainBrake.EMERGENCY:
            # The watchdog has called for a stop that the frozen computer cannot show.
            status = replace(status, target_mps=0.0)
        notch, brake = actuation.notch, max(actuation.brake, _TRAIN_BRAKE_AS_STEP[actuation.train_brake])
        self.speed.judge(status, order, notch, brake, humping and status.phase is Phase.HUMP)
        self.reactions.judge(status, notch, brake)
        to_limit_m = self._zone.judge(order, humping)
        arrived = status.job_done and self._has_moved and status.job in (Job.RUN, Job.PUSH)
        if arrived and not status.stop_reason and status.mode is not Mode.MANUAL and self._zone.to_mark_m is not None:
            self.stops_short_m.append(self._zone.to_mark_m)
        self._has_moved = not status.job_done and (self._has_moved or abs(locomotive.speed_mps) > 0.1)
        position = None if frozen else status.estimate.position
        along_m, right_track = self.position.judge(position) if position else (None, None)
        return TraceRow(
            self.context.world.now_s,
            locomotive.address,
            _PHASES[status.phase],
            kmh(status.target_mps),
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
        )
