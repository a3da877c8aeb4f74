"""Judges the true ends of a consist against the zone that the wayside last issued, and against the signals."""

import math
from typing import NamedTuple

from link.telegrams.model import Order, Zone
from onboard.equipment import TICK_S
from sim.checks.context import Context
from sim.findings import Check
from yard.graph import Graph, Leg
from yard.model import Aspect
from yard.path import Path

_SHOVE_M = 2.0
"""What slack, and wagons that are coupled to, may move a standing consist by."""


class Placed(NamedTuple):
    """A consist on its zone's path. Its speed is positive the way that the zone runs."""

    path: Path
    centre_m: float
    lead_m: float
    tail_m: float
    speed_mps: float


def lay_out(graph: Graph, zone: Zone) -> Path:
    legs, turns = [Leg(zone.element, zone.direction)], iter(zone.turns)
    length_m = graph.lengths_m[zone.element]
    while length_m < zone.ahead.at_m - 0.02 and (ways := graph.successors(legs[-1])):
        legs.append(ways[next(turns, 0) if len(ways) > 1 else 0])
        length_m += graph.lengths_m[legs[-1].element]
    return Path(graph, legs)


class ZoneJudge:
    def __init__(self, context: Context) -> None:
        self._context = context
        self._zone: Zone | None = None
        self.path: Path | None = None
        self._signals: list[tuple[float, int]] = []
        self._entered: set[int] = set()
        """The signals that the consist is passing. Each cut that parts puts its head back before the hump signal."""
        self._lead_m = self._reach_m = math.nan
        self._outside_ahead_m = self._outside_behind_m = 0.0
        self.placed: Placed | None = None

    def judge(self, order: Order | None) -> float | None:
        """The true distance from the leading end to the end of the zone."""
        context, zone, self.placed = self._context, order.zone if order else None, None
        if zone is None:
            return None
        is_new = zone is not self._zone and zone != self._zone
        if is_new or self.path is None:
            self._zone, self.path = zone, lay_out(context.world.graph, zone)
            self._signals = [(passage.at_m, passage.signal) for passage in self.path.signals if passage.facing]
        truth = context.locomotive.survey
        centre_m = self.path.distance_of(truth.element, truth.offset_m)
        if centre_m is None:
            if abs(truth.speed_mps) > 0.1 and context.load.speed_mps > 0.1:
                context.harm(Check.OVERRUN, "the locomotive is moving off its zone's path")
            return None
        along = truth.direction == self.path.direction_on(truth.element)
        lead_m = centre_m + (truth.rake_ahead_m if along else truth.rake_behind_m)
        tail_m = centre_m - (truth.rake_behind_m if along else truth.rake_ahead_m)
        ahead_m, behind_m = zone.ahead.at_m - lead_m, tail_m - zone.behind.at_m
        speed_mps = truth.speed_mps if along else -truth.speed_mps
        self.placed = Placed(self.path, centre_m, lead_m, tail_m, speed_mps)
        regrouped = not abs(lead_m - tail_m - self._reach_m) <= 5
        if (is_new and context.load.speed_mps < 0.05) or regrouped:
            # A consist cannot help where it stands when it is given a zone, nor where the wagons that it couples to do.
            self._outside_ahead_m, self._outside_behind_m = (_SHOVE_M - m if m < 0 else 0 for m in (ahead_m, behind_m))
        if is_new:
            self._lead_m = lead_m - speed_mps * TICK_S
        if not regrouped and speed_mps > 0:
            self._judge_signals(lead_m)
        if self._entered and context.load.speed_mps < 0.01:
            self._entered = {
                signal for signal in self._entered if context.world.field.aspects[signal] is not Aspect.STOP
            }
        self._lead_m, self._reach_m = lead_m, lead_m - tail_m
        if ahead_m < -self._outside_ahead_m and speed_mps > 0.01 and context.load.speed_mps > 0.01:
            context.harm(Check.OVERRUN, f"the leading end is {-ahead_m:.1f} m past the end of its zone")
        if behind_m < -self._outside_behind_m and speed_mps < -0.01 and context.load.speed_mps > 0.01:
            context.harm(Check.OVERRUN, f"the rear end is {-behind_m:.1f} m behind its zone")
        return ahead_m

    def _judge_signals(self, lead_m: float) -> None:
        context, field = self._context, self._context.world.field
        for at_m, signal in self._signals:
            if self._lead_m < at_m <= lead_m:
                context.tried(Check.SIGNAL_PASSED)
                if field.aspects[signal] is Aspect.STOP and signal not in self._entered:
                    context.harm(Check.SIGNAL_PASSED, f"passed {context.world.graph.yard.signals[signal].id} at danger")
                self._entered = {signal}
