"""The speed that the wayside has set, with its steps along the way to the crest."""

import math

from link.telegrams.model import Job
from onboard.protection.curves import Curve, Limit, Work
from onboard.situation.scene import Scene
from yard.locomotives import handling
from yard.units import mps

_HUMPING_ALLOWANCE_MPS = mps(1.5)
_ALLOWANCE_MPS = mps(2.5)


class Pace:
    """A lower step is met by coasting, or with a light train by gentle braking."""

    def __init__(self) -> None:
        self.set_mps = 0.0
        self.easing_mps = math.inf
        """On the way down to `next_step`."""
        self.next_step: Limit | None = None
        self.stop_m = math.inf
        """Where a step calls for a stop."""
        self.ease_mps2 = handling.SLUGGISH_MPS2
        self.allowed_mps = 0.0
        """How fast the consist may go, as far as the set speed is concerned."""
        self._curve: Curve | None = None
        self._work: tuple[object, Work] | None = None
        self._steps_from: tuple[object, ...] = ()

    def update(self, scene: Scene) -> None:
        order, load = scene.order, scene.load
        if load is None:
            self.set_mps = self.allowed_mps = 0.0
            return
        steps_from = (load, order.set_speed_mps, order.steps)
        if self._curve is None or steps_from != self._steps_from:
            self._steps_from, self._curve = steps_from, self._lay_out(scene)
        curve = self._curve
        self.easing_mps = curve.move_to(scene.centre_m)
        self.set_mps, self.next_step = curve.ceiling_mps, curve.goal
        self.ease_mps2 = curve.work.deceleration_at(scene.centre_m)
        allowance_mps = _HUMPING_ALLOWANCE_MPS if order.job is Job.HUMP else _ALLOWANCE_MPS
        self.allowed_mps = min(self.set_mps, self.easing_mps) + allowance_mps if self.set_mps else 0.0

    def _lay_out(self, scene: Scene) -> Curve:
        order, load, route = scene.order, scene.load, scene.route
        assert load and route
        if self._work is None or self._work[0] is not load:
            ease_mps2 = handling.easing_mps2(scene.locomotive, load.mass_t, load.wagons_kn + load.locomotive_kn)
            self._work = (load, Work(load.origin_m, ease_mps2))
        limits, from_m, speed_mps, self.stop_m = [], -math.inf, order.set_speed_mps, math.inf
        if route.crest_m is not None and speed_mps > 0:
            for step in sorted(order.steps, key=lambda step: -step.before_crest_m):
                at_m = route.crest_m - step.before_crest_m - scene.half_m
                if step.speed_mps <= 0:
                    self.stop_m = at_m
                    break
                limits.append(Limit(from_m, at_m, speed_mps))
                from_m, speed_mps = at_m, step.speed_mps
        return Curve(self._work[1], [*limits, Limit(from_m, math.inf, speed_mps)])
