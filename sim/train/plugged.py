"""The place to plug in another model of how a locomotive and its wagons move one another."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sim.train.records import Records
from yard.rolling import Floats


@dataclass(frozen=True, slots=True)
class Rake:
    """Coupled vehicles with a locomotive among them, from rear to front. Signed values are positive forward."""

    inertia_kg: Floats
    speed_mps: Floats
    force_n: Floats
    """Traction, gravity and wind."""
    drag_n: Floats
    """Resistance and brakes: against any motion, and holding at rest."""
    slack_m: Floats
    stretch_m: Floats
    pin_open: NDArray[np.bool_]
    """These three go by joint, so they are one shorter."""


TrainModel = Callable[[Rake, float], tuple[ArrayLike, ArrayLike]]
"""Takes a rake and the seconds of one step. Returns each vehicle's new speed, and the distance that it ran."""


def step_plugged(model: TrainModel, vehicles: Records, indices: list[int], step_s: float) -> None:
    own, joints = vehicles[indices], vehicles[indices[:-1]]
    rake = Rake(
        own["inertia_kg"],
        own["speed_mps"],
        own["pull_n"] + own["gravity_n"],
        own["drag_n"],
        joints["slack_m"],
        joints["stretch_m"],
        joints["pin_open"] != 0,
    )
    speeds_mps, runs_m = (np.asarray(values, dtype=np.float64) for values in model(rake, step_s))
    if not (speeds_mps.shape == runs_m.shape == own.shape and np.isfinite(speeds_mps + runs_m).all()):
        raise ValueError(f"the train model must return a finite speed and distance for each of {len(own)} vehicles")
    vehicles["speed_mps"][indices], vehicles["step_m"][indices] = speeds_mps, runs_m
    vehicles["stretch_m"][indices[:-1]] += np.diff(runs_m)
