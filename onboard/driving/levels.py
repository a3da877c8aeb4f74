"""One scale of levels: notches above zero, brake steps below it, and lowest the wagons' own brakes."""

from functools import cache

from onboard.equipment import Actuation, TrainBrake
from onboard.situation.response import AIR_RELEASE_S, SERVICE_STEP
from onboard.situation.scene import Scene
from yard.locomotives.model import BRAKE_STEPS

AIR_LEVEL = -BRAKE_STEPS - 1


def lowest_level(scene: Scene) -> int:
    return AIR_LEVEL if scene.train.air_brakes else -BRAKE_STEPS


def level_force_kn(scene: Scene, level: int, speed_mps: float) -> float:
    """Once settled, as far as it has been learnt. Braking is negative."""
    locomotive = scene.locomotive
    if level >= 0:
        return scene.response.gains[level] * locomotive.effort_kn(level, speed_mps)
    step = SERVICE_STEP if level == AIR_LEVEL else -level
    own_kn = locomotive.brake_force_kn(locomotive.step_pressure_mpa(step), speed_mps)
    return -scene.motion.brake_gain * (own_kn + scene.air_kn * (level == AIR_LEVEL))


def braking_now_kn(scene: Scene) -> float:
    return scene.motion.brake_gain * (scene.response.brake_kn + scene.response.air_share * scene.air_kn)


def release_lag_s(scene: Scene) -> float:
    """The wagons' brakes let go more slowly than the locomotive's, so the lag follows their share of the force."""
    air_kn, own_s = scene.response.air_share * scene.air_kn, scene.locomotive.brake_release_s
    return own_s + (AIR_RELEASE_S - own_s) * air_kn / (air_kn + scene.response.brake_kn) if air_kn > 0 else own_s


def level_of(actuation: Actuation) -> int:
    return AIR_LEVEL if actuation.train_brake else actuation.notch - actuation.brake


@cache
def actuation_for(level: int, reverser: int, *, sand: bool = False) -> Actuation:
    """One level is never both traction and brake."""
    if level == AIR_LEVEL:
        return Actuation(reverser, train_brake=TrainBrake.SERVICE, sand=sand)
    return Actuation(reverser, max(level, 0), max(-level, 0), sand=sand)
