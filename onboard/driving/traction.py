"""How much power the rail and the wagons will take: less after a slip, and less with empty wagons in a tight curve."""

import math

from onboard.events import Code, Event
from onboard.situation.scene import Scene
from yard.locomotives.model import NOTCHES, SAND_GAIN

_STEP_DOWN_EVERY_S = 0.8
_RECOVERY_S = 8.0
_SAND_FOR_S = 120.0
_LOOK_AT_CURVES_EVERY_S = 2.0


class Traction:
    def __init__(self) -> None:
        self.top_notch = NOTCHES
        self.sand = False
        self._slipped_s = self._stepped_s = self._looked_s = -math.inf
        self._slip_notch = NOTCHES
        self._slipped_at_kn = math.inf
        self._effort_notch = NOTCHES

    def update(self, scene: Scene, events: list[Event]) -> None:
        now_s, notch, locomotive = scene.now_s, scene.commanded.notch, scene.locomotive
        effort_kn, estimate = scene.response.effort_kn, scene.estimate
        gripping = not (scene.feedback.slip_relay or estimate.slipping or estimate.sliding or self.sand)
        if gripping and self._slipped_at_kn == math.inf and now_s - self._looked_s < _LOOK_AT_CURVES_EVERY_S:
            return
        spinning = scene.estimate.slipping and effort_kn > 0.3 * locomotive.adhesion_kn(scene.speed_mps)
        if notch and (scene.feedback.slip_relay or spinning):
            if now_s - self._slipped_s > _SAND_FOR_S:
                events.append(Event(Code.WHEEL_SLIP, f"on notch {notch}"))
            if now_s - self._stepped_s >= _STEP_DOWN_EVERY_S:
                self._slip_notch, self._stepped_s = max(notch - 1, 1), now_s
            self._slipped_s, self._slipped_at_kn = now_s, min(effort_kn, self._slipped_at_kn)
        elif self._slip_notch < NOTCHES and now_s - self._stepped_s >= _RECOVERY_S:
            self._slip_notch, self._stepped_s = self._slip_notch + 1, now_s
        if now_s - self._slipped_s > _SAND_FOR_S:
            self._slipped_at_kn = math.inf
        self.sand = (notch > 0 and effort_kn > 0.7 * self._slipped_at_kn) or scene.estimate.sliding
        if scene.load and now_s - self._looked_s >= _LOOK_AT_CURVES_EVERY_S:
            self._looked_s, speed_mps = now_s, scene.speed_mps
            limit_kn = locomotive.adhesion_kn(speed_mps) * (SAND_GAIN if self.sand else 1.0)
            for ahead_s in (0.0, 2 * _LOOK_AT_CURVES_EVERY_S):
                limit_kn = min(limit_kn, scene.load.effort_limit_kn(scene.centre_m + ahead_s * speed_mps))
            fitting = (n for n in range(NOTCHES, 1, -1) if locomotive.effort_kn(n, speed_mps) <= limit_kn)
            self._effort_notch = next(fitting, 1)
        self.top_notch = min(self._slip_notch, self._effort_notch)
