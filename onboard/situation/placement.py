"""Puts the locator's position on the zone's axis, and bridges the moments in which it cannot."""

from onboard.positioning.readings import Estimate
from yard.path import Path

_DRIFT = 0.05
"""Of the distance run by the wheel alone."""


class Placement:
    def __init__(self) -> None:
        self.centre_m: float | None = None
        self.bound_m = 0.0
        self.forward = 0
        """The reverser position that goes the way the zone runs; 0 while unknown."""
        self.elsewhere = False
        """The locator is certain of a track that is not in the zone."""
        self.turned_round = False
        """The locator has changed its mind about the orientation, which a locomotive cannot do."""
        self.bridged_m = 0.0
        """Run since the locator last agreed with the zone."""
        self._path: Path | None = None
        self._distance_m = 0.0

    def update(self, path: Path | None, estimate: Estimate) -> None:
        if path is not self._path:
            self._carry_over(path)
        moved_m, self._distance_m = estimate.distance_m - self._distance_m, estimate.distance_m
        position = estimate.position
        if path is None:
            return
        if position and (found_m := path.distance_of(position.element, position.offset_m)) is not None:
            self.centre_m, self.bound_m, self.elsewhere, self.bridged_m = found_m, position.bound_m, False, 0.0
            if position.facing:
                forward = position.facing * (path.direction_on(position.element) or 0)
                self.forward = self.forward or forward
                self.turned_round = forward != self.forward
            return
        self.elsewhere = position is not None and position.certain
        if self.centre_m is not None:
            self.centre_m += moved_m * self.forward
            self.bridged_m += abs(moved_m)
            self.bound_m += abs(moved_m) * (_DRIFT if self.forward else 1.0)

    def forget(self) -> None:
        """What was bridged is not to be trusted after a stop for a doubtful position."""
        self.centre_m, self.bridged_m, self.forward, self.turned_round = None, 0.0, 0, False

    def _carry_over(self, path: Path | None) -> None:
        before, centre_m, forward = self._path, self.centre_m, self.forward
        self._path, self.centre_m, self.forward = path, None, 0
        self.elsewhere = self.turned_round = False
        if before and path and centre_m is not None:
            leg, offset_m = before.place_at(centre_m)
            self.centre_m = path.distance_of(leg.element, offset_m)
            self.forward = forward * leg.direction * (path.direction_on(leg.element) or 0)
