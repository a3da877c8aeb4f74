"""The governor picks a notch or a brake step. It works from the learnt model, so one serves every train."""

import math

from onboard.driving.forecast import Forecast
from onboard.driving.levels import braking_now_kn, level_force_kn, level_of, lowest_level, release_lag_s
from onboard.driving.plan import Aim
from onboard.situation.scene import Scene
from yard.locomotives import handling
from yard.locomotives.model import NOTCHES

_CAPTURE_MPS = 0.09
_ESCAPE_MPS = 0.2
_BRISKEST_MPS2 = 0.3
_NOTCH_UP_EVERY_S = 1.0
_MOST_NOTCHES_UP = 2
_DWELL_S = 0.45
_LAST_SURPLUS_KN = 60.0
_SURPLUS_KN_PER_MPS = 400.0
_CALM_COST = 0.08
_AMPLE_MPS2 = 0.15
_FEW_WAGONS = 8
_NEAR_MPS, _GENTLE_KN, _TAKE_UP_S_PER_WAGON = 0.6, 12.0, 0.25
_LEVEL_KN = 70.0


class Governor:
    def __init__(self) -> None:
        self._holding = False
        self._next_s = -math.inf
        self._level, self._changed_s = 0, -math.inf
        self._aimed_mps = 0.0
        self._taking_up_s = self._looked_s = 0.0

    def level(self, scene: Scene, aim: Aim, top_notch: int) -> int:
        present = level_of(scene.commanded)
        if present == self._level <= top_notch and scene.now_s < self._next_s and aim.speed_mps == self._aimed_mps:
            return present
        present = max(present, lowest_level(scene))
        if present != self._level:
            self._level, self._changed_s = present, scene.now_s
        new_aim = abs(aim.speed_mps - self._aimed_mps) > 0.1
        self._aimed_mps = aim.speed_mps
        if scene.now_s < max(self._next_s, self._changed_s + _DWELL_S) and not new_aim:
            return min(present, top_notch)
        assert scene.load
        inertia_t = scene.motion.inertia_at(scene.load, scene.index)
        period_s = min(0.1 * math.ceil(1 + inertia_t / 700), 0.6)
        self._next_s = scene.now_s + period_s - 0.05

        speed_mps = scene.motion.speed_mps
        needed_kn = scene.motion.resistance_at(scene.load, scene.load.index(scene.centre_m + 2 * speed_mps))
        settled_mps = speed_mps + self._in_the_pipeline_kns(scene, needed_kn + inertia_t * aim.slope_mps2) / inertia_t
        error_mps = aim.speed_mps - max(settled_mps, speed_mps / 2)
        reach_mps = _ESCAPE_MPS if (self._holding and not new_aim) or aim.slope_mps2 else _CAPTURE_MPS
        self._holding = abs(aim.speed_mps - speed_mps) < reach_mps and speed_mps > 0.4 * aim.speed_mps
        if self._holding:
            level = self._hold(scene, Forecast(scene, aim, period_s), top_notch, sloping=bool(aim.slope_mps2))
        else:
            level = self._approach(scene, aim, error_mps, needed_kn, inertia_t, top_notch)
            level = min(level, self._gentlest_notch(scene, error_mps, needed_kn))
        return min(level, top_notch)

    def _gentlest_notch(self, scene: Scene, error_mps: float, needed_kn: float) -> int:
        """Just below the set speed, slack that the brake pulled out is taken up gently, or the engine shoots ahead."""
        wagons, speed_mps = len(scene.train.wagons), scene.motion.speed_mps
        if scene.commanded.brake and speed_mps > 1.0:
            self._taking_up_s = _TAKE_UP_S_PER_WAGON * wagons
        elif scene.commanded.notch:
            self._taking_up_s -= scene.now_s - self._looked_s
        self._looked_s = scene.now_s
        near = 0 < error_mps < _NEAR_MPS and speed_mps > 1.0 and needed_kn < _LEVEL_KN
        if not (near and self._taking_up_s > 0 and wagons > _FEW_WAGONS):
            return NOTCHES
        return next((n for n in range(1, NOTCHES) if level_force_kn(scene, n, speed_mps) >= _GENTLE_KN), NOTCHES)

    @staticmethod
    def _in_the_pipeline_kns(scene: Scene, steady_kn: float) -> float:
        """The impulse that engine and brake will still give, if they are set for `steady_kn` now."""
        locomotive = scene.locomotive
        effort_kn = scene.response.effort_kn - max(steady_kn, 0.0)
        brake_kn = braking_now_kn(scene) - max(-steady_kn, 0.0)
        if scene.motion.speed_mps <= 0:
            return max(effort_kn - brake_kn, 0.0) * locomotive.engine_fall_s
        engine_s = locomotive.engine_fall_s if effort_kn > 0 else locomotive.engine_rise_s
        brake_s = release_lag_s(scene) if brake_kn > 0 else locomotive.brake_apply_s
        return effort_kn * engine_s - brake_kn * brake_s

    def _approach(
        self, scene: Scene, aim: Aim, error_mps: float, needed_kn: float, inertia_t: float, top_notch: int
    ) -> int:
        """Toward another speed, or along a braking curve: the level nearest to the force that is wanted."""
        present, speed_mps = self._level, max(scene.motion.speed_mps, 0.0)
        briskest_mps2 = handling.BRISKEST_MPS2 if scene.train.wagons else _BRISKEST_MPS2
        wanted_mps2 = min(max(aim.slope_mps2 + error_mps / 2.5, -aim.ease_mps2), briskest_mps2)
        if error_mps > 0:
            # Much more than the gap in speed calls for would only have to be taken off again.
            wanted_mps2 = min(wanted_mps2, handling.gentle_gain_mps2(inertia_t) + error_mps / 25, aim.speed_mps / 6)
        wanted_kn = needed_kn + inertia_t * wanted_mps2
        lowest = lowest_level(scene)
        levels = range(lowest, top_notch + 1)
        forces_kn = {level: level_force_kn(scene, level, speed_mps) for level in levels}
        best = min(levels, key=lambda level: abs(forces_kn[level] - wanted_kn))
        if error_mps > _CAPTURE_MPS / 2 and (not aim.slope_mps2 or speed_mps < aim.speed_mps / 2):
            best = max(best, next((level for level in levels if forces_kn[level] > needed_kn), top_notch))
        elif error_mps < -_CAPTURE_MPS / 2:
            steady_kn = needed_kn + inertia_t * aim.slope_mps2
            best = min(best, next((level for level in reversed(levels) if forces_kn[level] < steady_kn), levels[0]))
        if error_mps > 0 and len(scene.train.wagons) > _FEW_WAGONS:
            # A big step down in effort lets a long train's springs out, and throws the locomotive back.
            most_kn = needed_kn + _LAST_SURPLUS_KN + _SURPLUS_KN_PER_MPS * max(error_mps - _ESCAPE_MPS, 0.0)
            while (
                top_notch > 1
                and forces_kn[top_notch] > most_kn
                and forces_kn[top_notch - 1] > needed_kn + 0.004 * inertia_t
            ):
                top_notch -= 1
            best = min(best, top_notch)
        elif len(scene.train.wagons) > _FEW_WAGONS and not aim.slope_mps2 and aim.speed_mps > _ESCAPE_MPS:
            # Likewise a big step up throws it forward, so power comes back before the lower speed is reached.
            least_kn = needed_kn - _LAST_SURPLUS_KN - _SURPLUS_KN_PER_MPS * max(-error_mps - _ESCAPE_MPS, 0.0)
            while (
                lowest < top_notch
                and forces_kn[lowest] < least_kn
                and forces_kn[lowest + 1] < needed_kn - 0.004 * inertia_t
            ):
                lowest += 1
            best = max(best, lowest)
        if speed_mps <= 0 and best < 0:
            return 0
        if lowest <= present <= top_notch and best != present:
            now_mps2 = (forces_kn[present] - needed_kn) / inertia_t
            if aim.slope_mps2 and speed_mps >= aim.speed_mps / 2:
                serves = abs(forces_kn[present] - wanted_kn) < 1.5 * abs(forces_kn[best] - wanted_kn)
                serves |= abs(error_mps) < 0.03 and abs(now_mps2 - aim.slope_mps2) < 0.02
            else:
                share = now_mps2 / wanted_mps2 if wanted_mps2 else 0.0
                serves = share > 0.55 and (share < 1.7 or (abs(error_mps) > 0.03 and abs(now_mps2) < 0.07))
            if serves:
                return present
        if best > max(present, 0):
            if present > 0 and scene.now_s - self._changed_s < _NOTCH_UP_EVERY_S + 0.03 * len(scene.train.wagons):
                return present
            holding = next((level for level in levels if forces_kn[level] > needed_kn), top_notch)
            return min(best, max(present, holding - 1, 0) + _MOST_NOTCHES_UP)
        return best

    def _hold(self, scene: Scene, forecast: Forecast, top_notch: int, *, sloping: bool) -> int:
        """Changes the level only when waiting one more period would cost more."""
        present = self._level
        keeping = forecast.cost_of_keeping(present)
        if keeping < _CALM_COST:
            self._next_s += 2 * (self._next_s - scene.now_s)
            return present
        speed_mps, lowest = scene.motion.speed_mps, lowest_level(scene)
        above = max(present, 0)
        while above < top_notch and level_force_kn(scene, above, speed_mps) <= forecast.needed_kn:
            above += 1
        while above > lowest + 1 and level_force_kn(scene, above - 1, speed_mps) > forecast.needed_kn:
            above -= 1
        # The brake would run the slack of a long train out, so it is left alone where coasting slows the train.
        if len(scene.train.wagons) > _FEW_WAGONS and forecast.needed_kn > 0:
            lowest = 0
        # On a braking curve, power would only run the locomotive into the slack that its brake has just pulled out.
        if sloping and len(scene.train.wagons) > _FEW_WAGONS and braking_now_kn(scene) > 1:
            top_notch, above = 0, min(above, 0)
        near = (above - 1, above, above + 1) if forecast.drift_mps < 0 else (above - 2, above - 1, above)
        if (
            level_force_kn(scene, above, speed_mps) - forecast.needed_kn > _AMPLE_MPS2 * forecast.inertia_t
            and above > 0
        ):
            top_notch = min(top_notch, above)  # More would set a light engine hunting between power and brake.
        # Only a change against the way that the speed is drifting can help.
        helping = (level for level in near if (level - present) * forecast.drift_mps < 0)
        costs = {level: forecast.cost_of_change(level) for level in helping if lowest <= level <= top_notch}
        if not costs:
            return present
        best = min(costs, key=costs.__getitem__)
        if keeping <= costs[best]:
            return present
        for level in sorted(costs, key=costs.__getitem__):
            if forecast.cost_of_change(level, after_one_more_period_on=present) <= costs[best]:
                return present
        return best
