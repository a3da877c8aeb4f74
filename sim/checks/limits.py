"""The judge's own limit and set speed, from the yard file, the shunting rules, people's orders and the route task."""

import math
from collections.abc import Hashable
from typing import NamedTuple

from link.telegrams.model import Job, Order
from onboard.equipment import TICK_S
from sim.checks.context import Context
from sim.checks.zone import Placed
from yard.path import Band, Path
from yard.units import mps

_WAGONS_LEADING_MPS, _HAULING_MPS, _CLEAR_MPS = mps(25), mps(40), mps(60)
_ABOVE_SET_MPS = mps(2.5)
_WALKING_MPS = mps(3)
_REACTION_S = 10.0
_SHORT_OF_MARK_M = 20.0
_UNDER_LIMIT_MPS = mps(2)
"""A set speed nearer than this to a limit is not expected to be held."""


class Demand(NamedTuple):
    limit_mps: float
    set_mps: float
    """0 where none is to be held."""
    may_slow: bool
    """A stop or a lower speed is so near that slowing for it may begin."""


class Limits:
    def __init__(self, context: Context) -> None:
        self._context = context
        self._top_mps = mps(min(context.world.graph.yard.speed_limit_kmh, context.locomotive.type.top_speed_kmh))
        self._told: dict[Hashable, tuple[float, float, float]] = {}
        """By section, route task's limit, or None for the set speed: a limit, the speed as it fell, and when."""
        self._crest: tuple[Path | None, float | None] = (None, None)

    def demand(self, order: Order | None, placed: Placed | None) -> Demand:
        limit_mps = min(self._top_mps, self._rule_mps())
        if order is None or order.zone is None or placed is None:
            return Demand(limit_mps, 0.0, False)
        set_mps, lower = self._set_mps(order, placed)
        local = list(placed.path.limits_mps)
        for start_m, end_m, section in placed.path.sections if self._context.book.limits_mps else ():
            if (ordered_mps := self._context.book.limits_mps.get(section)) is not None:
                local.append(Band(start_m, end_m, self._eased(section, ordered_mps)))
                lower.append((start_m - placed.lead_m if end_m > placed.tail_m else math.inf, ordered_mps))
        eased_mps = {speed: self._eased(("task", speed), speed) for speed in {r.speed_mps for r in order.restrictions}}
        for each in order.restrictions:
            local.append(Band(each.start_m, each.end_m, eased_mps[each.speed_mps]))
            ahead_m = each.start_m - placed.lead_m if each.end_m > placed.tail_m else math.inf
            lower.append((ahead_m, each.speed_mps - _UNDER_LIMIT_MPS))
        for start_m, end_m, local_mps in local:
            if end_m > placed.tail_m:
                lower.append((start_m - placed.lead_m, local_mps - _UNDER_LIMIT_MPS))
                limit_mps = min(limit_mps, local_mps) if start_m < placed.lead_m else limit_mps
        end_m = order.zone.ahead.at_m if order.stop_mark_m is None else order.stop_mark_m
        if order.zone.occupied_from_m is not None and order.job is not Job.HUMP:
            end_m = min(end_m, order.zone.occupied_from_m)
        lower.append((end_m - _SHORT_OF_MARK_M - placed.lead_m, 0.0))
        lower.append((0.0, min(limit_mps, order.limit_mps) - _UNDER_LIMIT_MPS + 0.05))
        gentle_mps2, reaction_m = self._context.load.gentle_mps2, set_mps * _REACTION_S
        may_slow = any(
            to_mps < set_mps and away_m < reaction_m + (set_mps**2 - max(to_mps, 0) ** 2) / (2 * gentle_mps2)
            for away_m, to_mps in lower
        )
        return Demand(min(limit_mps, self._eased(None, max(set_mps + _ABOVE_SET_MPS, _WALKING_MPS))), set_mps, may_slow)

    def _rule_mps(self) -> float:
        locomotive = self._context.locomotive
        truth, half_m = locomotive.survey, locomotive.type.length_m / 2 + 1
        ahead_m, behind_m = (truth.rake_ahead_m, truth.rake_behind_m)[:: 1 if truth.speed_mps >= 0 else -1]
        if ahead_m > half_m:
            return _WAGONS_LEADING_MPS
        return _HAULING_MPS if behind_m > half_m and not locomotive.air_braked_n else _CLEAR_MPS

    def _set_mps(self, order: Order, placed: Placed) -> tuple[float, list[tuple[float, float]]]:
        """With how far away each later step is, and its speed."""
        if order.job is Job.STAND or order.stop:
            return 0.0, []
        set_mps, later = order.set_speed_mps, []
        if placed.path is not self._crest[0]:
            hump = self._context.world.graph.yard.hump
            self._crest = (placed.path, placed.path.distance_of_place(hump.crest) if hump else None)
        if set_mps and (crest_m := self._crest[1]) is not None:
            before_crest_m = crest_m - placed.centre_m - self._context.locomotive.type.length_m / 2
            # The humping ends with the locomotive at the crest.
            later += [(before_crest_m, 0.0)] if order.job is Job.HUMP else []
            for step in sorted(order.steps, key=lambda step: -step.before_crest_m):
                if before_crest_m <= step.before_crest_m:
                    set_mps = step.speed_mps
                else:
                    later.append((before_crest_m - step.before_crest_m, step.speed_mps))
        return set_mps, later

    def _eased(self, key: Hashable, ordered_mps: float) -> float:
        """A speed that is ordered at no notice holds once there has been time to slow to it."""
        context = self._context
        now_s, (before_mps, from_mps, since_s) = context.world.now_s, self._told.get(key, (math.inf, 0.0, 0.0))
        if ordered_mps < before_mps:
            from_mps, since_s = abs(context.locomotive.speed_mps) + _ABOVE_SET_MPS, now_s
        elif from_mps > ordered_mps and now_s > since_s + _REACTION_S:
            from_mps -= context.load.gentle_mps2 * TICK_S
        self._told[key] = (ordered_mps, from_mps, since_s)
        return max(ordered_mps, from_mps)
