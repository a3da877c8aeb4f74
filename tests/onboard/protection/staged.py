"""A real scene with no sensors behind it. It learns nothing, so whatever a test sets stays as it is."""

from dataclasses import replace

from link.telegrams.model import Job, Order
from onboard.equipment import Feedback
from onboard.positioning.readings import Estimate, Position, SensorSetup
from onboard.situation.scene import Scene
from tests.onboard.stand import BOUND_M, CHECK, TEM2, line, zone
from yard.units import mps

PERMILLE_MPS2 = 0.00981
DELAY_S = 0.5 + 1.3 * TEM2.brake_apply_s
FEEBLE = TEM2.model_copy(update={"shoe_force_tf_per_axle": 1.0})
"""Running light, its brake holds it on 11 ‰ and no more."""


class Staged(Scene):
    """Speeds and places run along the zone. `facing` is None while the orientation is unknown."""

    bunched = equipment_silent = False

    def __init__(self, at_m=500.0, speed_mps=0.0, *, graph=None, facing=1, bound_m=BOUND_M, locomotive=TEM2, **order):
        super().__init__(graph or line(), CHECK, locomotive, SensorSetup())
        self.now_s, self.link_up = 100.0, True
        self.estimate = Estimate(self.now_s, Position(0, at_m, bound_m, True, facing), 0.0, 0.05, 70.0, True)
        self.feedback = Feedback(0, 0, 0.0, locomotive.brake_steps_mpa[-1], False, None, None)
        self.order = Order(CHECK, Job.RUN, 1, zone(1900), limit_mps=mps(60), set_speed_mps=mps(10))
        self.give(**order).put(at_m, speed_mps)
        self.has_news = self.task_changed = False

    def give(self, **fields):
        self.has_news = True
        self._take(replace(self.order, **fields), self.now_s, [])
        self._place([])
        return self

    def put(self, at_m, speed_mps):
        """As if it had run there. With no speed, it has stood for a minute."""
        estimate, position = self.estimate, self.estimate.position
        way = position.facing or 1
        estimate.distance_m += (at_m - position.offset_m) * way
        position.offset_m, estimate.speed_mps, estimate.standstill = at_m, speed_mps * way, not speed_mps
        self.standing_s = 0.0 if speed_mps else 60.0
        self._place([])
        return self

    def wait(self, step_s=0.1):
        """Time passes with the link in order, and nothing else changes."""
        self.now_s = self.order_s = self.now_s + step_s
        self.step_s, self.has_news, self.task_changed = step_s, False, False
        return self

    def see(self, range_m):
        self.progress.couplers[self.forward].range_m = range_m
        return self

    def set(self, **values):
        """`motion__mass_gain=2` sets `motion.mass_gain`."""
        for path, value in values.items():
            *parts, name = path.split("__")
            holder = self
            for part in parts:
                holder = getattr(holder, part)
            setattr(holder, name, value)
        return self
