"""Works the handles when no driver does: stands, stops, creeps and tests, or lets the governor drive."""

from onboard.driving import ceilings, stops
from onboard.driving.ceilings import Aim
from onboard.driving.governor import Governor
from onboard.driving.learnt import Learnt
from onboard.driving.levels import AIR_LEVEL, actuation_for
from onboard.driving.plan import BRAKE_TEST
from onboard.driving.traction import Traction
from onboard.driving.tuning import PilotTuning
from onboard.equipment import Actuation
from onboard.events import Event
from onboard.jobs import JobState
from onboard.protection.permitted import speed_soon_mps
from onboard.protection.supervisor import Ruling
from onboard.situation.load import Load
from onboard.situation.scene import Scene
from yard.locomotives.handling import SLUGGISH_MPS2
from yard.locomotives.model import BRAKE_STEPS

TUNING = PilotTuning()
_ARRIVED_M = ceilings.TUNING.by_governor.arrived_m


def _idle_way(scene: Scene) -> int:
    """The reverser stays thrown under the brake: its feedback is then all that shows the locomotive's own watchdog."""
    return scene.commanded.reverser or scene.forward or 1


class Pilot:
    def __init__(self, learnt: Learnt) -> None:
        self._learnt, self._governor, self.traction = learnt, Governor(learnt), Traction()
        self._stopping = False
        """The brake that ends the move is on."""
        self._search_way = 0

    def request(self, scene: Scene, aim: Aim, ruling: Ruling, events: list[Event]) -> Actuation:
        self.traction.update(scene, events)
        state, load = scene.job_state, scene.load
        if state is JobState.UNCOUPLING and scene.standing:
            return Actuation(_idle_way(scene), brake=BRAKE_STEPS, uncouple=True)
        if state is JobState.TESTING and not ruling.halt:
            return Actuation(-scene.forward, notch=1)
        if aim.speed_mps <= 0 and aim.name == BRAKE_TEST and load:
            return Actuation(scene.forward, brake=self._firm_step(scene, load, scene.speed_mps))
        if aim.speed_mps <= 0 or load is None or ruling.authority is None:
            self._search_way, self._stopping = 0, aim.to_stop_m < 2 * _ARRIVED_M and not scene.standing
            return self._halt(scene)
        if not scene.forward:
            return self._orient(scene, aim.speed_mps)
        self._stopping = aim.to_stop_m <= TUNING.last_metres_m and self._time_to_stop(scene, load, aim)
        if self._stopping:
            return self._halt(scene)
        level = self._governor.level(scene, load, aim, self.traction.top_notch)
        if level == -BRAKE_STEPS and scene.train.air_brakes and self._governor.is_at_its_limit(scene, load):
            gathering = scene.speed_mps < TUNING.gathering_share * aim.speed_mps
            level = level + 1 if gathering else AIR_LEVEL
        if level > 0 and state is not JobState.CLOSING:
            last_call = stops.is_last_call(scene, ruling.authority, aim.to_stop_m)
            level = 0 if last_call or self._coasts_to_the_mark(scene, load, aim) else level
        return actuation_for(level, scene.forward, sand=self.traction.sand)

    def _halt(self, scene: Scene) -> Actuation:
        speed_mps, way = abs(scene.estimate.speed_mps), _idle_way(scene)
        if scene.train.air_brakes and not scene.standing:
            return actuation_for(AIR_LEVEL, way)
        if speed_mps < TUNING.almost_still_mps or scene.load is None:
            return Actuation(way, brake=BRAKE_STEPS)
        step = max(self._firm_step(scene, scene.load, speed_mps), scene.commanded.brake)
        return Actuation(way, brake=step, sand=self.traction.sand)

    def _firm_step(self, scene: Scene, load: Load, speed_mps: float) -> int:
        falling_kn = max(-load.grade_kn.item(scene.row) * (1 if scene.speed_mps >= 0 else -1), 0.0)
        wanted_kn = TUNING.firm_mps2 * self._learnt.motion.inertia_at(load, scene.row) + falling_kn
        steps = range(1, BRAKE_STEPS)
        return next(
            (step for step in steps if -self._learnt.force_kn(scene, -step, speed_mps) >= wanted_kn), BRAKE_STEPS
        )

    def _to_rest_m(self, scene: Scene, load: Load, brake_kn: float) -> float:
        """How far the train runs against its resistance and this much brake."""
        motion, row = self._learnt.motion, scene.row
        slowing_mps2 = (brake_kn + motion.resistance_at(load, row)) / motion.inertia_at(load, row)
        return motion.speed_mps**2 / (2 * max(slowing_mps2, SLUGGISH_MPS2))

    def _coasts_to_the_mark(self, scene: Scene, load: Load, aim: Aim) -> bool:
        return aim.to_stop_m <= TUNING.coasting_m and aim.to_stop_m - self._to_rest_m(scene, load, 0.0) < 0

    def _time_to_stop(self, scene: Scene, load: Load, aim: Aim) -> bool:
        """The last metres of a planned stop: from here the firm brake ends the move at the mark."""
        if self._stopping:
            return not scene.standing and aim.to_stop_m < TUNING.overshot[0] + TUNING.overshot[1] * abs(scene.speed_mps)
        speed_mps = max(self._learnt.motion.speed_mps, 0.0)
        if aim.speed_mps > TUNING.last_speed_mps:
            return False
        brake_kn = -self._learnt.force_kn(scene, -self._firm_step(scene, load, speed_mps), speed_mps)
        braked_m = self._to_rest_m(scene, load, brake_kn)
        lag_m = speed_mps * scene.locomotive.brake_apply_s * max(1 - self._learnt.braking_now_kn(scene) / brake_kn, 0.0)
        # A slow train stands before the brake is fully on.
        lag_m = min(lag_m, 4 / 3 * (lag_m * braked_m) ** 0.5)
        return bool(aim.to_stop_m <= speed_mps * TUNING.dead_s + lag_m + braked_m)

    def _orient(self, scene: Scene, creep_mps: float) -> Actuation:
        """Creeps either way, until the locator has seen which way that is."""
        if not self._search_way:
            front_m, rear_m = scene.feedback.range_front_m, scene.feedback.range_rear_m
            blocked = front_m is not None and front_m < TUNING.room_to_orient_m and (rear_m is None or rear_m > front_m)
            self._search_way = -1 if blocked else 1
        share, (power_share, brake_share) = speed_soon_mps(scene) / creep_mps, TUNING.orienting_shares
        if share > brake_share:
            return Actuation(self._search_way, brake=2)
        return Actuation(self._search_way, notch=int(share < (1.0 if scene.commanded.notch else power_share)))
