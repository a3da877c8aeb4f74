"""One scale of levels: notches above zero, brake steps below it, and lowest the wagons' own brakes."""

from onboard.equipment import Actuation, TrainBrake
from onboard.situation.scene import Scene
from yard.locomotives.model import BRAKE_STEPS

AIR_LEVEL = -BRAKE_STEPS - 1


def lowest_level(scene: Scene) -> int:
    return AIR_LEVEL if scene.train.air_brakes else -BRAKE_STEPS


def level_of(actuation: Actuation) -> int:
    return AIR_LEVEL if actuation.train_brake else actuation.notch - actuation.brake


def actuation_for(level: int, reverser: int, *, sand: bool = False) -> Actuation:
    """One level is never both traction and brake."""
    if level == AIR_LEVEL:
        return Actuation(reverser, train_brake=TrainBrake.SERVICE, sand=sand)
    return Actuation(reverser, max(level, 0), max(-level, 0), sand=sand)
