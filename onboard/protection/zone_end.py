"""Guards the ends of the zone, and tells a consist that passed one from a zone that was taken from under it."""

import math

from onboard.events import Code, Event
from onboard.protection.authority import Authority
from onboard.protection.ladder import CREEP_MPS, last_chance_mps
from onboard.protection.permitted import speed_soon_mps
from onboard.situation.scene import Scene

_LOST_M = 1.0
"""Less than this is within the margin that a stop leaves."""


class ZoneEnd:
    def __init__(self) -> None:
        self._end: object = None
        self._reach_m, self._forward = -math.inf, 0
        self._cut: Event | None = None

    def __call__(self, scene: Scene, authority: Authority | None, _: object) -> Event | None:
        route = scene.route
        if not (route and authority):
            return None
        beyond = scene.lead_m > route.ahead_m
        if scene.standing and not beyond:
            self._cut = None
        if self._came_nearer(scene, authority, route.zone.ahead) and not self._cut:
            moving = scene.speed_mps > 0 and speed_soon_mps(scene) >= CREEP_MPS
            if beyond or (moving and speed_soon_mps(scene) > last_chance_mps(scene, authority)):
                in_the_way = authority.vehicle_m is not None and authority.vehicle_m < route.ahead_m
                self._cut = Event(Code.ZONE_CUT_SHORT, "a vehicle is in the way" if in_the_way else "")
        if self._cut and scene.speed_mps > 0:
            return self._cut
        if scene.speed_mps > 0 and beyond:
            return Event(Code.OVERRUN, route.ahead_name)
        if scene.speed_mps < 0 and scene.tail_m < route.behind_m - scene.train.slack_m:
            return Event(Code.OVERRUN, route.behind_name)
        return None

    def _came_nearer(self, scene: Scene, authority: Authority, ahead: object) -> bool:
        """The end itself has moved. A position that is corrected, or whose bound widens, is left to the ladder."""
        end = (ahead, authority.vehicle_m is None)
        reach_m = authority.end_m - scene.centre_m + scene.estimate.distance_m * scene.forward
        nearer = end != self._end and scene.forward == self._forward and reach_m < self._reach_m - _LOST_M
        self._end, self._reach_m, self._forward = end, reach_m, scene.forward
        return nearer
