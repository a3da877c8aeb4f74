"""Judges the true ends of a consist against the zone that the wayside last issued, and against the signals."""

import math

from link.telegrams.model import Job, Order, Zone
from onboard.equipment import TICK_S
from sim.checks.context import Context
from sim.checks.findings import Check
from yard.graph import Graph, Leg
from yard.model import Aspect
from yard.path import Path

_REACTION_S = 5.0
"""From a zone being cut to the full brake: radio, valve and cylinder."""
_BRAKE_SHARE = 0.85
_SHOVE_M = 2.0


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
        self._path: Path | None = None
        self._signals: list[tuple[float, int]] = []
        self._aspects = context.world.field.aspects
        self._closed_too_late: set[int] = set()
        self._reach_m = 0.0
        self._lead_m = math.nan
        self._ahead_m = math.inf
        self._excused_ahead_m = self._excused_behind_m = 0.0
        self.to_mark_m: float | None = None

    def judge(self, order: Order | None, humping: bool) -> float | None:
        """The true distance from the leading end to the end of the zone."""
        zone, self.to_mark_m = order.zone if order else None, None
        if order is None or zone is None:
            return None
        is_new = zone is not self._zone and zone != self._zone
        if is_new:
            self._take(zone)
        assert self._path is not None
        truth = self._context.locomotive.survey
        centre_m = self._path.distance_of(truth.element, truth.offset_m)
        if centre_m is None:
            if abs(truth.speed_mps) > 0.1 and not self._excused_ahead_m and not self._was_misled():
                self._context.report(Check.OVERRUN, "the locomotive is moving off its zone's path")
            return None
        along = truth.direction == self._path.direction_on(truth.element)
        lead_m = centre_m + (truth.rake_ahead_m if along else truth.rake_behind_m)
        tail_m = centre_m - (truth.rake_behind_m if along else truth.rake_ahead_m)
        ahead_m, behind_m = zone.ahead.at_m - lead_m, tail_m - zone.behind.at_m
        speed_mps = truth.speed_mps if along else -truth.speed_mps
        if self._context.world.field.aspects is not self._aspects:
            self._note_closings(lead_m, speed_mps)
        regrouped = abs(lead_m - tail_m - self._reach_m) > 5
        if is_new or regrouped:
            self._excuse(ahead_m, behind_m, speed_mps)
        elif speed_mps > 0 and not self._excused_ahead_m:
            self._judge_signals(lead_m, humping or order.job is Job.HUMP)
        if speed_mps < 0.01:
            self._closed_too_late.clear()
        self._lead_m, self._ahead_m, self._reach_m = lead_m, ahead_m, lead_m - tail_m
        if ahead_m < -self._excused_ahead_m and speed_mps > 0.01:
            self._context.report(Check.OVERRUN, f"the leading end is {-ahead_m:.1f} m past the end of its zone")
        if behind_m < -self._excused_behind_m and speed_mps < -0.01:
            self._context.report(Check.OVERRUN, f"the rear end is {-behind_m:.1f} m behind its zone")
        self.to_mark_m = ahead_m if order.stop_mark_m is None else order.stop_mark_m - lead_m
        return ahead_m

    def _was_misled(self) -> bool:
        return self._context.suffered(frozenset({"switch-wrong"}), 60)

    def _take(self, zone: Zone) -> None:
        graph = self._context.world.graph
        self._zone, self._path = zone, lay_out(graph, zone)
        self._signals = [(passage.at_m, passage.signal) for passage in self._path.signals if passage.facing]

    def _excuse(self, ahead_m: float, behind_m: float, speed_mps: float) -> None:
        """A consist cannot help where it already is, nor a zone that a fault cut inside its braking distance."""
        self._excused_behind_m = _SHOVE_M - behind_m if behind_m < 0 else 0.0
        gained_m = ahead_m - (self._ahead_m - speed_mps * TICK_S)
        if gained_m > 1 or speed_mps < 0.01:
            # A stop that is under way keeps the place where it must end, though the zone grows a little meanwhile.
            kept_m = self._excused_ahead_m - gained_m if speed_mps >= 0.01 else 0.0
            self._excused_ahead_m = max(kept_m, _SHOVE_M - ahead_m if ahead_m < 0 else 0.0)
        elif gained_m < -1 and not self._context.is_calm():
            self._excused_ahead_m = max(self._shortest_stop_m(speed_mps) - ahead_m, 0.0)
        elif ahead_m < 0 and speed_mps < 0.6:
            self._excused_ahead_m = max(self._excused_ahead_m, _SHOVE_M - ahead_m)

    def _shortest_stop_m(self, speed_mps: float) -> float:
        locomotive, mechanics = self._context.locomotive, self._context.world.mechanics
        rake = mechanics.vehicles[mechanics.rake_of(locomotive.vehicle)]
        brake_n = locomotive.type.brake_force_kn(locomotive.type.brake_steps_mpa[-1], speed_mps) * 1000 * _BRAKE_SHARE
        downhill_n = max(float(rake["gravity_n"].sum()) * math.copysign(1, locomotive.survey.speed_mps), 0.0)
        deceleration_mps2 = max((brake_n - downhill_n) / float(rake["inertia_kg"].sum()), 0.002)
        return speed_mps * _REACTION_S + speed_mps**2 / (2 * deceleration_mps2)

    def _note_closings(self, lead_m: float, speed_mps: float) -> None:
        """A signal that a fault or a command closes inside the shortest stop cannot be obeyed."""
        before, self._aspects = self._aspects, self._context.world.field.aspects
        self._closed_too_late = {signal for signal in self._closed_too_late if self._aspects[signal] is Aspect.STOP}
        for at_m, signal in self._signals if speed_mps > 0 and not self._context.is_calm() else ():
            closed = self._aspects[signal] is Aspect.STOP and before[signal] is not Aspect.STOP
            if closed and lead_m < at_m < lead_m + self._shortest_stop_m(speed_mps):
                self._closed_too_late.add(signal)

    def _judge_signals(self, lead_m: float, humping: bool) -> None:
        world = self._context.world
        # During humping the train is already past the hump signal, whichever wagon now leads.
        excused = {world.field.hump_signal, *self._closed_too_late} if humping else self._closed_too_late
        for at_m, signal in self._signals:
            if self._lead_m < at_m <= lead_m and world.field.aspects[signal] is Aspect.STOP and signal not in excused:
                self._context.report(Check.SIGNAL_PASSED, f"passed {world.graph.yard.signals[signal].id} at danger")
