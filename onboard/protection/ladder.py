"""The ladder of interventions: warning, traction cut, service brake, emergency brake."""

from typing import NamedTuple

from onboard.equipment import Desk
from onboard.events import Code, Event
from onboard.interface import Rung
from onboard.protection.authority import Authority
from onboard.protection.permitted import speed_soon_mps
from onboard.situation.scene import Scene
from yard.units import mps


class Threshold(NamedTuple):
    rung: Rung
    over_mps: float
    """Above the permitted speed."""
    early_s: float | None
    """Before the last moment to brake for the end of the zone."""


DRIVER = (
    Threshold(Rung.WARNING, 0.0, 2.8),
    Threshold(Rung.TRACTION_CUT, mps(0.5), 1.3),
    Threshold(Rung.SERVICE_BRAKE, mps(1.0), 0.3),
    Threshold(Rung.EMERGENCY_BRAKE, mps(2.0), -0.5),
)
GOVERNOR = (
    Threshold(Rung.TRACTION_CUT, -mps(0.25), 0.3),
    Threshold(Rung.SERVICE_BRAKE, -mps(0.1), 0.0),
    Threshold(Rung.EMERGENCY_BRAKE, mps(2.0), None),
)
"""The governor is stopped before it reaches the permitted speed, and needs no warning.

Its service brake comes with the locomotive's full brake, so toward the end an emergency one would add nothing.
"""
WITH_AIR_BRAKES = (*GOVERNOR[:-1], Threshold(Rung.EMERGENCY_BRAKE, mps(0.1), None))
"""The wagons' emergency brake is stronger than their service brake, so it is not held back."""

_ANNOUNCED = {
    Rung.WARNING: Code.SPEED_WARNING,
    Rung.TRACTION_CUT: Code.TRACTION_CUT,
    Rung.SERVICE_BRAKE: Code.SERVICE_BRAKE,
}
CREEP_MPS = 0.05
_LAST_METRES_MPS = mps(1.5)
_LEAST_HOLD_S = 1.0
_STEEP_MPS2, _BRAKE_BITES_S = 0.1, 1.0
"""On such a fall, a speed that is rising goes on rising for this long."""
_SPINS_FROM_MPS2, _JOLT_MPS2 = 0.3, 0.5
"""The pull that can spin a wheel on the worst rail, and what a fall and the slack may add to it."""


def last_chance_mps(scene: Scene, authority: Authority, early_s: float = 0.0) -> float:
    """The speed at which the brake is due in `early_s`. One that is already on needs little time to come on."""
    brake = authority.brake
    delay_s = brake.delay_s * (1 - 0.8 * min(scene.forces.brake_kn / brake.force_kn, 1.0))
    return authority.stop.after(max(delay_s + early_s, 0.0))


class Ladder:
    def __init__(self) -> None:
        self.rung = Rung.NONE
        self._since_s = self._believed_mps = self._lately_mps = 0.0

    def update(
        self, scene: Scene, authority: Authority | None, permitted_mps: float, desk: Desk | None
    ) -> Event | None:
        """`desk` is None unless a driver drives. A brake that he caused stays on until he brakes himself."""
        thresholds = DRIVER if desk else WITH_AIR_BRAKES if scene.train.air_brakes else GOVERNOR
        due = self._due(scene, authority, permitted_mps, thresholds)
        if due > self.rung:
            self.rung, self._since_s = due, scene.now_s
            return Event(_ANNOUNCED.get(due, Code.OVERSPEED))
        if due < self.rung and scene.now_s - self._since_s >= _LEAST_HOLD_S and self._acknowledged(due, desk):
            self.rung = due
        return None

    def _acknowledged(self, due: Rung, desk: Desk | None) -> bool:
        if desk is None or self.rung is Rung.WARNING:
            return True
        return desk.notch == 0 and (self.rung is Rung.TRACTION_CUT or (desk.brake > 0 and due <= Rung.WARNING))

    def _spin_mps(self, scene: Scene, speed_mps: float) -> float:
        """What the wheel has gained under power beyond what the locomotive could, before it is known to slip."""
        pull_mps2 = scene.forces.effort_kn / scene.locomotive.mass_t
        most_mps = self._believed_mps + (pull_mps2 + _JOLT_MPS2) * scene.step_s
        self._believed_mps = min(speed_mps, most_mps) if pull_mps2 > _SPINS_FROM_MPS2 else speed_mps
        return speed_mps - self._believed_mps

    def _due(
        self, scene: Scene, authority: Authority | None, permitted_mps: float, thresholds: tuple[Threshold, ...]
    ) -> Rung:
        speed_mps, soon_mps = scene.estimate.highest_mps, speed_soon_mps(scene)
        spin_mps = self._spin_mps(scene, speed_mps)
        speed_mps, soon_mps = speed_mps - spin_mps, soon_mps - spin_mps
        self._lately_mps += (speed_mps - self._lately_mps) * scene.step_s / (_BRAKE_BITES_S + scene.step_s)
        steep = authority is not None and authority.stop.runaway_mps2 > _STEEP_MPS2 and thresholds is not DRIVER
        gain_mps = max(speed_mps - self._lately_mps, 0.0) if steep else 0.0
        if soon_mps < CREEP_MPS:
            return Rung.NONE
        end = authority if scene.speed_mps > 0 else None
        due = Rung.NONE
        for rung, over_mps, early_s in thresholds:
            foreseen = rung <= Rung.TRACTION_CUT and scene.commanded.notch > 0
            reached_mps = speed_mps + gain_mps * (rung < Rung.EMERGENCY_BRAKE)
            too_fast = (max(soon_mps, reached_mps) if foreseen else reached_mps) > max(
                permitted_mps + over_mps, CREEP_MPS
            )
            too_late = end and early_s is not None and soon_mps > last_chance_mps(scene, end, early_s)
            # Creeping in the margin before the end calls for the service brake, and no more.
            if too_fast or (too_late and (rung < Rung.EMERGENCY_BRAKE or speed_mps >= _LAST_METRES_MPS)):
                due = rung
            else:
                break
        return due
