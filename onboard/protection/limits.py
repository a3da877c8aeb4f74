"""Every limit that a route task, the yard and the shunting rules put on a movement, by the locomotive's position."""

import math
from typing import NamedTuple

from link.telegrams.model import Job, LimitKind, Restriction, SpeedStep
from onboard.protection.braking import SureBrake
from onboard.protection.curves import Limit
from onboard.situation.consist import Train
from onboard.situation.load import Load
from onboard.situation.route import Route
from onboard.situation.scene import Scene
from yard.rules import CLOSING_MPS, TrackAhead, shunting_limit_mps
from yard.units import mps

SIGNAL_STAND_OFF_M = 15.0
"""A driver is stopped this far before a signal at danger, unless he has given the pull-up command."""
PAST_CREST_M = 20.0
"""While humping, the locomotive's coupler never goes farther."""

_CLEAR_OF_VEHICLES_M = 1.0
_VEHICLE_MOVED_M = 0.4
"""Less than this is the range sensor's noise."""
_OVERDUE_M = 15.0


class SetSpeeds(NamedTuple):
    limits: tuple[Limit, ...]
    stop_m: float
    """Where a step calls for a stop."""


def _rule_mps(train: Train, track: TrackAhead) -> float:
    return shunting_limit_mps(
        wagons=bool(train.wagons), wagons_lead=train.ahead, air_brakes=train.air_brakes, track=track
    )


def top_mps(scene: Scene) -> float:
    """The limit that holds everywhere."""
    built_for_mps = mps(min(scene.graph.yard.speed_limit_kmh, scene.locomotive.top_speed_kmh))
    return min(built_for_mps, scene.order.limit_mps, _rule_mps(scene.train, TrackAhead.CLEAR))


def for_wagons_ahead(scene: Scene, route: Route, *, manual: bool, wagons_in_sight: bool) -> Limit | None:
    """On the track where wagons may stand. The cuts ahead of a train that is humped do not count."""
    if scene.humping or route.occupied_from_m == math.inf:
        return None
    if scene.order.job is Job.COUPLE and scene.range_ahead_m is None:
        track = TrackAhead.CLOSING  # The range sensor may be blind.
    elif manual:
        track = TrackAhead.WAGONS_IN_SIGHT if wagons_in_sight else TrackAhead.OCCUPIED
    else:
        track = TrackAhead.OCCUPIED_NO_DRIVER
    return Limit(route.occupied_from_m, math.inf, _rule_mps(scene.train, track))


def vehicle_m(scene: Scene, before_m: float | None) -> float | None:
    """Where the locomotive would be on touching what its range sensor sees."""
    if scene.range_ahead_m is None or scene.humping:
        return None
    seen_m = scene.centre_m + scene.range_ahead_m
    return before_m if before_m is not None and abs(seen_m - before_m) <= _VEHICLE_MOVED_M else seen_m


def speed_limits(
    brake: SureBrake,
    top_mps: float,
    restrictions: tuple[Restriction, ...],
    occupied: Limit | None,
    coupling_m: float | None,
    bound_m: float,
) -> tuple[Limit, ...]:
    """Each holds from the leading end to the trailing one, is widened by the bound, and is met a brake delay early."""
    load, delay_s = brake.load, brake.delay_s
    local = [*load.path.limits_mps, *((item.start_m, item.end_m, item.speed_mps) for item in restrictions)]
    limits = [
        Limit(start_m - load.lead_m - bound_m - speed_mps * delay_s, end_m + load.tail_m + bound_m, speed_mps)
        for start_m, end_m, speed_mps in ([*local, occupied] if occupied else local)
        if speed_mps < top_mps
    ]
    if coupling_m is not None:
        limits.append(Limit(coupling_m - _VEHICLE_MOVED_M - CLOSING_MPS * delay_s, math.inf, CLOSING_MPS))
    return (Limit(-math.inf, math.inf, top_mps), *limits)


def set_speeds(load: Load, crest_m: float | None, speed_mps: float, steps: tuple[SpeedStep, ...]) -> SetSpeeds:
    """The speed that the wayside has set, with its steps along the way to the crest, up to the first stop."""
    limits, from_m, stop_m = [], -math.inf, math.inf
    if crest_m is not None and speed_mps > 0:
        for step in sorted(steps, key=lambda step: -step.before_crest_m):
            at_m = crest_m - step.before_crest_m - load.half_m
            if step.speed_mps <= 0:
                stop_m = at_m
                break
            limits.append(Limit(from_m, at_m, speed_mps))
            from_m, speed_mps = at_m, step.speed_mps
    return SetSpeeds((*limits, Limit(from_m, math.inf, speed_mps)), stop_m)


def end_of_authority_m(scene: Scene, route: Route, load: Load, vehicle_m: float | None, *, stand_off: bool) -> float:
    """Where the locomotive's centre is when the declared leading end reaches what it must not pass."""
    ahead_m = route.ahead_m - SIGNAL_STAND_OFF_M * (stand_off and route.zone.ahead.kind is LimitKind.SIGNAL)
    end_m = ahead_m - load.lead_m
    if load.crest_m is not None:
        if load.partings_m and scene.centre_m < load.partings_m[0] + _OVERDUE_M:
            # Only a cut that is still on when it gets there can reach the end of the zone.
            end_m = ahead_m - load.reach_m(ahead_m)
        return min(end_m, load.crest_m + PAST_CREST_M - load.half_m)
    if vehicle_m is not None and scene.order.job is not Job.COUPLE:
        return min(end_m, vehicle_m - _CLEAR_OF_VEHICLES_M)
    return end_m
