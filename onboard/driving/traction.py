"""How much power the rail and the wagons will take: less after a slip, and less with empty wagons in a tight curve."""

import math

from onboard.driving.tuning import TractionTuning
from onboard.events import Code, Event
from onboard.situation.scene import Scene
from yard.locomotives.model import NOTCHES, SAND_GAIN

TUNING = TractionTuning()


class Traction:
    def __init__(self) -> None:
        self.top_notch = NOTCHES
        self.sand = False
        self._slipped_s = self._stepped_s = self._looked_s = -math.inf
        self._slip_notch = NOTCHES
        self._slipped_at_kn, self._borne_kn = math.inf, 0.0
        self._effort_notch = NOTCHES

    def update(self, scene: Scene, events: list[Event]) -> None:
        now_s, notch, locomotive = scene.now_s, scene.commanded.notch, scene.locomotive
        effort_kn = scene.forces.effort_kn
        spinning = scene.estimate.slipping and effort_kn > TUNING.spinning_share * locomotive.adhesion_kn(
            scene.speed_mps
        )
        if notch and (scene.feedback.slip_relay or spinning):
            if now_s - self._slipped_s > TUNING.sand_for_s:
                events.append(Event(Code.WHEEL_SLIP, f"on notch {notch}"))
            if now_s - self._stepped_s >= TUNING.step_down_s:
                self._slip_notch, self._stepped_s = max(notch - 1, 1), now_s
            if now_s - self._slipped_s > TUNING.step_down_s:
                self._borne_kn = effort_kn * (1.0 if self.sand else SAND_GAIN)
            self._slipped_s, self._slipped_at_kn = now_s, min(effort_kn, self._slipped_at_kn)
        elif self._slip_notch < NOTCHES:
            borne = locomotive.effort_kn(self._slip_notch + 1, scene.speed_mps) <= self._borne_kn
            if now_s - self._stepped_s >= (TUNING.regain_s if borne else TUNING.recovery_s):
                self._slip_notch, self._stepped_s = self._slip_notch + 1, now_s
        if now_s - self._slipped_s > TUNING.sand_for_s:
            self._slipped_at_kn = math.inf
        self.sand = (notch > 0 and effort_kn > TUNING.sand_share * self._slipped_at_kn) or scene.estimate.sliding
        if scene.load and now_s - self._looked_s >= TUNING.curves_every_s:
            self._looked_s, speed_mps = now_s, scene.speed_mps
            limit_kn = locomotive.adhesion_kn(speed_mps) * (SAND_GAIN if self.sand else 1.0)
            for ahead_s in (0.0, 2 * TUNING.curves_every_s):
                limit_kn = min(limit_kn, scene.load.effort_limit_kn(scene.centre_m + ahead_s * speed_mps))
            fitting = (n for n in range(NOTCHES, 1, -1) if locomotive.effort_kn(n, speed_mps) <= limit_kn)
            self._effort_notch = next(fitting, 1)
        self.top_notch = min(self._slip_notch, self._effort_notch)
