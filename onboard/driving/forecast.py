"""Runs the learnt model ahead, over the known profile and cuts, to price a level while a speed is held."""

import math

import numpy as np

from onboard.driving.ceilings import Aim
from onboard.driving.learnt import Learnt, release_lag_s
from onboard.driving.levels import level_of
from onboard.driving.tuning import ForecastTuning
from onboard.situation.load import WAGON_ROTATING_FACTOR, Load
from onboard.situation.scene import Scene

TUNING = ForecastTuning()
_STEPS = [1 + TUNING.step_growth * number for number in range(TUNING.steps)]
_MIDDLES = np.cumsum(_STEPS) - np.array(_STEPS) / 2


class Forecast:
    """The cost of an error grows with its fourth power."""

    def __init__(self, scene: Scene, load: Load, learnt: Learnt, aim: Aim, period_s: float) -> None:
        motion, locomotive, set_mps = learnt.motion, scene.locomotive, aim.speed_mps
        self.inertia_t = motion.inertia_at(load, scene.row)
        self._scene, self._learnt, self._set_mps = scene, learnt, set_mps
        self._scale_mps = min(TUNING.error_mps[0] + TUNING.error_t_mps / self.inertia_t, TUNING.error_mps[1])
        places = (_MIDDLES * (period_s * set_mps) + (scene.centre_m - load.origin_m + 0.5)).astype(np.intp)
        own_t = locomotive.mass_t * locomotive.rotating_mass_factor
        inertias_t = load.wagons_t.take(places, mode="clip") * (motion.mass_gain * WAGON_ROTATING_FACTOR) + own_t
        loads_kn = load.wagons_kn.take(places, mode="clip") * motion.mass_gain
        loads_kn += load.locomotive_kn.take(places, mode="clip") + inertias_t * motion.drag_mps2
        if aim.slope_mps2:
            on_top, at_most = TUNING.curve_error_shares
            self._scale_mps = min(TUNING.curve_error_mps + on_top * set_mps, at_most * set_mps)
            slowing_s = (aim.goal_mps - set_mps) / aim.slope_mps2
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
        scene, set_mps, scale_squared = self._scene, self._set_mps, self._scale_mps**2
        locomotive, learnt, change_cost, noticed_cost = (
            scene.locomotive,
            self._learnt,
            TUNING.change_cost,
            TUNING.noticed_cost,
        )
        error_mps = learnt.motion.speed_mps - set_mps
        effort_kn, brake_kn = scene.forces.effort_kn, learnt.braking_now_kn(scene)
        cost, time_s, best, drift_mps = 0.0, 0.0, math.inf, 0.0
        phases = [(level_of(scene.commanded), [(TUNING.dead_s, *self._way[0][1:])]), (level, self._way)]
        if first_level is not None:
            phases.insert(1, (first_level, self._way[:1]))
        for held, way in phases:
            force_kn = learnt.force_kn(scene, held, set_mps)
            goal_kn, brake_goal_kn = max(force_kn, 0.0), max(-force_kn, 0.0)
            # At constant power the effort falls as the speed rises, which steadies it.
            droop = (goal_kn - max(learnt.force_kn(scene, held, set_mps + 0.05), 0.0)) / 0.05
            lag_s = locomotive.engine_rise_s if goal_kn > effort_kn else locomotive.engine_fall_s
            brake_lag_s = locomotive.brake_apply_s if brake_goal_kn > brake_kn else self._release_s
            for step_s, load_kn, inertia_t in way:
                gained_kn = (
                    (goal_kn - droop * error_mps - effort_kn) * step_s / (lag_s + step_s / 2 + step_s * step_s / 20)
                )
                braked_kn = (brake_goal_kn - brake_kn) * step_s / (brake_lag_s + step_s / 2)
                error_mps += (effort_kn - brake_kn + (gained_kn - braked_kn) / 2 - load_kn) * step_s / inertia_t
                effort_kn += gained_kn
                brake_kn += braked_kn
                square = error_mps * error_mps / scale_squared
                cost += square * square * step_s
                time_s += step_s
                if cost < noticed_cost or not drift_mps:
                    drift_mps = error_mps
                rate = (change_cost + cost) / time_s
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
