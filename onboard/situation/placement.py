"""Puts the locator's position on the zone's axis, and bridges the moments in which it cannot."""

from typing import NamedTuple

from onboard.positioning.readings import Estimate
from yard.path import Path

_DRIFT = 0.05
"""Of the distance run by the wheel alone."""


class Placement(NamedTuple):
    centre_m: float | None = None
    bound_m: float = 0.0
    forward: int = 0
    """The reverser position that goes the way the zone runs; 0 while unknown."""
    elsewhere: bool = False
    """The locator is certain of a track that is not in the zone."""
    turned_round: bool = False
    """The locator has changed its mind about the orientation, which a locomotive cannot do."""
    bridged_m: float = 0.0
    """Run since the locator last agreed with the zone."""


class Placer:
    def __init__(self) -> None:
        self._last = Placement()
        self._path: Path | None = None
        self._distance_m = 0.0

    def update(self, path: Path | None, estimate: Estimate) -> Placement:
        if path is not self._path:
            self._last, self._path = self._carried_onto(path), path
        moved_m, self._distance_m = estimate.distance_m - self._distance_m, estimate.distance_m
        position, (centre_m, bound_m, forward, _, turned_round, bridged_m) = estimate.position, self._last
        if path and position and (found_m := path.distance_of(position.element, position.offset_m)) is not None:
            if position.facing:
                seen = position.facing * (path.direction_on(position.element) or 0)
                forward = forward or seen
                turned_round = seen != forward
            self._last = Placement(found_m, position.bound_m, forward, False, turned_round, 0.0)
        elif path:
            if centre_m is not None:
                centre_m, bridged_m = centre_m + moved_m * forward, bridged_m + abs(moved_m)
                bound_m += abs(moved_m) * (_DRIFT if forward else 1.0)
            elsewhere = position is not None and position.certain
            self._last = Placement(centre_m, bound_m, forward, elsewhere, turned_round, bridged_m)
        return self._last

    def forget_doubts(self, *, position_lost: bool) -> None:
        """What was bridged is not to be trusted after a stop for a doubtful position."""
        last = self._last
        if (position_lost and last.bridged_m) or last.turned_round or last.elsewhere:
            self._last = Placement(bound_m=last.bound_m)

    def _carried_onto(self, path: Path | None) -> Placement:
        last, centre_m, forward = self._last, None, 0
        if self._path and path and last.centre_m is not None:
            leg, offset_m = self._path.place_at(last.centre_m)
            centre_m = path.distance_of(leg.element, offset_m)
            forward = last.forward * leg.direction * (path.direction_on(leg.element) or 0)
        return Placement(centre_m, last.bound_m, forward, bridged_m=last.bridged_m)
