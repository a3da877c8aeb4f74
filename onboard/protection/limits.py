"""Every limit that a route task, the yard and the shunting rules put on a movement, by the locomotive's position."""

import math

from link.telegrams.model import Job, LimitKind
from onboard.protection.curves import Limit
from onboard.situation.consist import Train
from onboard.situation.scene import Scene
from yard.rules import CLOSING_MPS, PULL_UP_MPS, TrackAhead, shunting_limit_mps
from yard.units import mps

SIGNAL_STAND_OFF_M = 15.0
"""A driver is stopped this far before a signal at danger, unless he has given the pull-up command."""
PAST_CREST_M = 20.0
"""While humping, the locomotive's coupler never goes farther."""

_CLEAR_OF_VEHICLES_M = 1.0
_OVERDUE_M = 15.0


def rule_limit_mps(train: Train, track: TrackAhead = TrackAhead.CLEAR) -> float:
    return shunting_limit_mps(
        wagons=bool(train.wagons), wagons_lead=train.ahead, air_brakes=train.air_brakes, track=track
    )


def occupied_limit_mps(train: Train, *, manual: bool, wagons_in_sight: bool) -> float:
    by_eye = TrackAhead.WAGONS_IN_SIGHT if wagons_in_sight else TrackAhead.OCCUPIED
    return rule_limit_mps(train, by_eye if manual else TrackAhead.OCCUPIED_NO_DRIVER)


def speed_limits(scene: Scene, occupied_mps: float, *, pull_up: bool) -> list[Limit]:
    """The first is the one that holds everywhere."""
    route, order = scene.route, scene.order
    assert route
    top_mps = mps(min(scene.graph.yard.speed_limit_kmh, scene.locomotive.top_speed_kmh))
    top_mps = min(top_mps, order.limit_mps, rule_limit_mps(scene.train), PULL_UP_MPS if pull_up else math.inf)
    lead_m, tail_m = scene.lead_m - scene.centre_m, scene.centre_m - scene.tail_m
    local = [*route.path.limits_mps, *((item.start_m, item.end_m, item.speed_mps) for item in order.restrictions)]
    if not scene.humping:
        local.append((route.occupied_from_m, math.inf, occupied_mps))
    if order.job is Job.COUPLE and scene.range_ahead_m is None:
        # The range sensor may be blind, so the track where the wagons may stand is not entered faster.
        local.append((route.occupied_from_m, math.inf, CLOSING_MPS))
    limits = [Limit(start_m - lead_m, end_m + tail_m, speed) for start_m, end_m, speed in local if speed < top_mps]
    return [Limit(-math.inf, math.inf, top_mps), *(limit for limit in limits if limit.start_m < math.inf)]


def end_of_authority_m(scene: Scene, vehicle_m: float | None, *, stand_off: bool) -> float:
    """Where the locomotive's centre is when the declared leading end reaches what it must not pass.

    `vehicle_m` is where it would be on touching what its range sensor sees.
    """
    route, load = scene.route, scene.load
    assert route and load
    ahead_m = route.ahead_m - SIGNAL_STAND_OFF_M * (stand_off and route.zone.ahead.kind is LimitKind.SIGNAL)
    end_m = ahead_m - (scene.lead_m - scene.centre_m)
    if load.crest_m is not None:
        if load.partings_m and scene.centre_m < load.partings_m[0] + _OVERDUE_M:
            # Only a cut that is still on when it gets there can reach the end of the zone.
            reaching = (
                ahead_m - reach_m
                for parting_m, reach_m in zip(load.partings_m, load.reaches_m, strict=True)
                if parting_m + reach_m >= ahead_m
            )
            end_m = next(reaching, ahead_m - scene.half_m)
        return min(end_m, load.crest_m + PAST_CREST_M - scene.half_m)
    if vehicle_m is not None and scene.order.job is not Job.COUPLE:
        return min(end_m, vehicle_m - _CLEAR_OF_VEHICLES_M)
    return end_m
