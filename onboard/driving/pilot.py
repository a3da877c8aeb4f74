"""Works the handles when no driver does: stands, stops, creeps and tests, or lets the governor drive."""

from link.telegrams.model import Job
from onboard.driving.governor import Governor
from onboard.driving.levels import AIR_LEVEL, actuation_for, braking_now_kn, level_force_kn
from onboard.driving.plan import ARRIVED_M, CREEP_MPS, Aim
from onboard.driving.traction import Traction
from onboard.equipment import Actuation
from onboard.events import Event
from onboard.protection.permitted import speed_soon_mps
from onboard.situation.jobs import Stage
from onboard.situation.scene import Scene
from yard.locomotives.model import BRAKE_STEPS

_STAND = Actuation(brake=BRAKE_STEPS)
_UNCOUPLE = Actuation(brake=BRAKE_STEPS, uncouple=True)
_NEAR_STOP_M = 30.0
_FIRM_MPS2 = 0.45
_ALMOST_STILL_MPS = 0.1
_ROOM_TO_ORIENT_M = 14.0


class Pilot:
    def __init__(self) -> None:
        self.governor, self.traction = Governor(), Traction()
        self._stopping = False
        self._orienting = 0

    def request(self, scene: Scene, aim: Aim, events: list[Event], *, halted: bool) -> Actuation:
        self.traction.update(scene, events)
        if aim.speed_mps > 0 and aim.to_stop_m > _NEAR_STOP_M and scene.speed_mps > _ALMOST_STILL_MPS:
            self._stopping = False
            level = self.governor.level(scene, aim, self.traction.top_notch)
            return actuation_for(level, scene.forward, sand=self.traction.sand)
        progress = scene.progress
        if progress.job is Job.UNCOUPLE and not progress.done and scene.standing:
            return _UNCOUPLE
        if progress.stage is Stage.TESTING and not halted:
            return Actuation(-scene.forward, notch=1)
        if aim.speed_mps <= 0:
            self._orienting = 0
            self._stopping = aim.to_stop_m < 2 * ARRIVED_M and not scene.standing
            return self._halt(scene)
        if not scene.forward:
            return self._orient(scene, aim.speed_mps)
        self._stopping = self._time_to_stop(scene, aim)
        if self._stopping:
            return self._halt(scene)
        level = self.governor.level(scene, aim, self.traction.top_notch)
        if level > 0 and scene.order.job is not Job.COUPLE and (aim.no_power or self._coasts_to_the_mark(scene, aim)):
            level = 0
        return actuation_for(level, scene.forward, sand=self.traction.sand)

    def _halt(self, scene: Scene) -> Actuation:
        speed_mps = abs(scene.estimate.speed_mps)
        if scene.train.air_brakes and not scene.standing:
            return actuation_for(AIR_LEVEL, 0)
        if speed_mps < _ALMOST_STILL_MPS or scene.load is None:
            return _STAND
        step = max(self._firm_step(scene, speed_mps), scene.commanded.brake)
        return Actuation(brake=step, sand=self.traction.sand)

    @staticmethod
    def _firm_step(scene: Scene, speed_mps: float) -> int:
        assert scene.load
        inertia_t = scene.motion.inertia_at(scene.load, scene.index)
        falling_kn = max(-scene.load.grade_kn.item(scene.index) * (1 if scene.speed_mps >= 0 else -1), 0.0)
        wanted_kn = _FIRM_MPS2 * inertia_t + falling_kn
        steps = range(1, BRAKE_STEPS)
        return next((step for step in steps if -level_force_kn(scene, -step, speed_mps) >= wanted_kn), BRAKE_STEPS)

    @staticmethod
    def _coasts_to_the_mark(scene: Scene, aim: Aim) -> bool:
        if aim.to_stop_m > 10.0 or scene.load is None:
            return False
        coasting_mps2 = scene.motion.resistance_at(scene.load, scene.index) / scene.motion.inertia_at(
            scene.load, scene.index
        )
        return aim.to_stop_m - scene.motion.speed_mps**2 / (2 * max(coasting_mps2, 0.005)) < ARRIVED_M / 4

    def _time_to_stop(self, scene: Scene, aim: Aim) -> bool:
        """The last metres of a planned stop: from here the firm brake ends the move at the mark."""
        speed_mps = max(scene.motion.speed_mps, 0.0)
        if self._stopping:
            return not scene.standing and aim.to_stop_m < 5.0 + 10 * abs(scene.speed_mps)
        if aim.to_stop_m > _NEAR_STOP_M or aim.speed_mps > 4 * CREEP_MPS or scene.load is None:
            return False
        inertia_t = scene.motion.inertia_at(scene.load, scene.index)
        brake_kn = -level_force_kn(scene, -self._firm_step(scene, speed_mps), speed_mps)
        deceleration_mps2 = max(brake_kn + scene.motion.resistance_at(scene.load, scene.index), 5.0) / inertia_t
        delay_s = scene.locomotive.brake_apply_s * max(1 - braking_now_kn(scene) / brake_kn, 0.0)
        delay_s = min(delay_s, (2 * delay_s * speed_mps / deceleration_mps2) ** 0.5 / 1.5)
        return aim.to_stop_m <= speed_mps * (delay_s + 0.2) + speed_mps**2 / (2 * deceleration_mps2)

    def _orient(self, scene: Scene, creep_mps: float) -> Actuation:
        """Creeps either way, until the locator has seen which way that is."""
        if not self._orienting:
            front_m, rear_m = (scene.progress.couplers[side].range_m for side in (1, -1))
            blocked = front_m is not None and front_m < _ROOM_TO_ORIENT_M and (rear_m is None or rear_m > front_m)
            self._orienting = -1 if blocked else 1
        reverser, soon_mps = self._orienting, speed_soon_mps(scene)
        if soon_mps > 1.5 * creep_mps:
            return Actuation(reverser, brake=2)
        return Actuation(reverser, notch=int(soon_mps < creep_mps * (1.0 if scene.commanded.notch else 0.6)))
