"""Runs the learnt model ahead, over the known profile and cuts, to price a level while a speed is held."""

import math
from itertools import accumulate

import numpy as np

from onboard.driving.levels import braking_now_kn, level_force_kn, level_of, release_lag_s
from onboard.driving.plan import Aim
from onboard.situation.load import WAGON_ROTATING_FACTOR
from onboard.situation.scene import Scene

CHANGE_COST = 2.0

_CURVE_ERROR_SCALE_MPS = 0.06
_NOTICED_COST = 3.0
_DEAD_S = 0.3
"""From a decision until the machinery begins to answer it."""
_STEPS = tuple(1 + 0.3 * number for number in range(18))
"""In decision periods: fine at first, and coarse farther on."""
_MIDDLES = np.array([end - step / 2 for end, step in zip(accumulate(_STEPS), _STEPS, strict=True)])


def error_scale_mps(inertia_t: float) -> float:
    """An error of this size costs one unit a second, and the cost grows with its fourth power.

    A light train gets more room: a notch moves it quickly, and it has no slack to swing on.
    """
    return min(0.05 + 12 / inertia_t, 0.075)


class Forecast:
    def __init__(self, scene: Scene, aim: Aim, period_s: float) -> None:
        load, motion, locomotive, set_mps = scene.load, scene.motion, scene.locomotive, aim.speed_mps
        assert load
        self.inertia_t = motion.inertia_at(load, scene.index)
        self._scene, self._set_mps, self._scale_mps = scene, set_mps, error_scale_mps(self.inertia_t)
        places = (_MIDDLES * (period_s * set_mps) + (scene.centre_m - load.origin_m + 0.5)).astype(np.intp)
        own_t = locomotive.mass_t * locomotive.rotating_mass_factor
        inertias_t = load.wagons_t.take(places, mode="clip") * (motion.mass_gain * WAGON_ROTATING_FACTOR) + own_t
        loads_kn = load.wagons_kn.take(places, mode="clip") * motion.mass_gain
        loads_kn += load.locomotive_kn.take(places, mode="clip") + inertias_t * motion.drag_mps2
        if aim.slope_mps2:
            self._scale_mps = min(_CURVE_ERROR_SCALE_MPS + 0.01 * set_mps, 0.2 * set_mps)
            slowing_s = (aim.floor_mps - set_mps) / aim.slope_mps2
            loads_kn += inertias_t * aim.slope_mps2 * (_MIDDLES * period_s < slowing_s)
        self._way: list[tuple[float, float, float]] = list(
            zip([step * period_s for step in _STEPS], loads_kn.tolist(), inertias_t.tolist(), strict=True)
        )
        self._release_s = release_lag_s(scene)
        self.drift_mps = 0.0
        self.needed_kn = self._way[4][1]
        """To hold the speed a few seconds from now."""

    def _run(self, level: int, first_level: int | None) -> tuple[float, float, float]:
        """The least cost a second of any stretch from now, that of the whole forecast, and the first error of note."""
        scene, set_mps, scale_mps = self._scene, self._set_mps, self._scale_mps
        locomotive = scene.locomotive
        error_mps, effort_kn, brake_kn = (
            scene.motion.speed_mps - set_mps,
            scene.response.effort_kn,
            braking_now_kn(scene),
        )
        cost, time_s, best, drift_mps = 0.0, 0.0, math.inf, 0.0
        phases = [(level_of(scene.commanded), [(_DEAD_S, *self._way[0][1:])]), (level, self._way)]
        if first_level is not None:
            phases.insert(1, (first_level, self._way[:1]))
        for held, way in phases:
            force_kn = level_force_kn(scene, held, set_mps)
            goal_kn, brake_goal_kn = max(force_kn, 0.0), max(-force_kn, 0.0)
            # At constant power the effort falls as the speed rises, which steadies it.
            droop = (goal_kn - max(level_force_kn(scene, held, set_mps + 0.05), 0.0)) / 0.05
            lag_s = locomotive.engine_rise_s if goal_kn > effort_kn else locomotive.engine_fall_s
            brake_lag_s = locomotive.brake_apply_s if brake_goal_kn > brake_kn else self._release_s
            for step_s, load_kn, inertia_t in way:
                gained_kn = (goal_kn - droop * error_mps - effort_kn) * step_s / (lag_s + step_s / 2 + step_s**2 / 20)
                braked_kn = (brake_goal_kn - brake_kn) * step_s / (brake_lag_s + step_s / 2)
                error_mps += (effort_kn - brake_kn + (gained_kn - braked_kn) / 2 - load_kn) * step_s / inertia_t
                effort_kn += gained_kn
                brake_kn += braked_kn
                square = (error_mps / scale_mps) ** 2
                cost += square * square * step_s
                time_s += step_s
                if cost < _NOTICED_COST or not drift_mps:
                    drift_mps = error_mps
                rate = (CHANGE_COST + cost) / time_s
                if rate < best:
                    best = rate
                elif rate > 4 * best and time_s > 3.0:
                    return best, math.inf, drift_mps
        return best, cost / time_s, drift_mps

    def cost_of_keeping(self, level: int) -> float:
        """The cost a second. It also sets `drift_mps`."""
        _, cost, self.drift_mps = self._run(level, None)
        return cost

    def cost_of_change(self, level: int, after_one_more_period_on: int | None = None) -> float:
        """The cost a second, with the change itself, up to the best moment for the change after it."""
        return self._run(level, after_one_more_period_on)[0]
