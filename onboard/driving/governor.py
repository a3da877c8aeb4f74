"""The governor picks a notch or a brake step. It works from the learnt model, so one serves every train."""

import math

from onboard.driving.ceilings import Aim
from onboard.driving.forecast import Forecast
from onboard.driving.learnt import Learnt, release_lag_s
from onboard.driving.levels import level_of, lowest_level
from onboard.driving.tuning import GovernorTuning
from onboard.equipment import TICK_S
from onboard.situation.load import Load
from onboard.situation.scene import Scene
from yard.locomotives import handling
from yard.locomotives.model import BRAKE_STEPS, NOTCHES

TUNING = GovernorTuning()


class Governor:
    def __init__(self, learnt: Learnt) -> None:
        self._learnt = learnt
        self._holding = False
        self._level, self._changed_s, self._next_s = 0, -math.inf, -math.inf
        self._aimed_mps = self._taking_up_s = 0.0

    def level(self, scene: Scene, load: Load, aim: Aim, top_notch: int) -> int:
        motion, present = self._learnt.motion, max(level_of(scene.commanded), lowest_level(scene))
        if present != self._level:
            self._level, self._changed_s = present, scene.now_s
        if scene.commanded.brake and motion.speed_mps > TUNING.take_up_above_mps:
            self._taking_up_s = TUNING.take_up_s_per_wagon * len(scene.train.wagons)
        elif present > 0:
            self._taking_up_s -= scene.step_s
        new_aim, self._aimed_mps = abs(aim.speed_mps - self._aimed_mps) > TUNING.new_aim_mps, aim.speed_mps
        if scene.now_s < max(self._next_s, self._changed_s + TUNING.dwell_s) and not new_aim:
            return min(present, top_notch)
        speed_mps, inertia_t = motion.speed_mps, motion.inertia_at(load, scene.row)
        period_s = min(TICK_S * math.ceil(1 + inertia_t / TUNING.period_t), TUNING.longest_period_s)
        self._next_s = scene.now_s + period_s - TICK_S / 2
        reach_mps = TUNING.escape_mps if (self._holding and not new_aim) or aim.slope_mps2 else TUNING.capture_mps
        self._holding = abs(aim.speed_mps - speed_mps) < reach_mps and speed_mps > 0.4 * aim.speed_mps
        if self._holding:
            forecast = Forecast(scene, load, self._learnt, aim, period_s)
            return min(self._hold(scene, forecast, top_notch, sloping=bool(aim.slope_mps2)), top_notch)
        needed_kn = motion.resistance_at(load, load.index(scene.centre_m + TUNING.look_ahead_s * speed_mps))
        settled_mps = speed_mps + self._in_the_pipeline_kns(scene, needed_kn + inertia_t * aim.slope_mps2) / inertia_t
        error_mps = aim.speed_mps - max(settled_mps, speed_mps / 2)
        top_notch = min(top_notch, self._take_up_notch(scene, error_mps, needed_kn))
        return self._approach(scene, aim, error_mps, needed_kn, inertia_t, top_notch)

    def is_at_its_limit(self, scene: Scene, load: Load) -> bool:
        """The locomotive's own full brake barely holds the speed here."""
        motion = self._learnt.motion
        full_kn = self._learnt.force_kn(scene, -BRAKE_STEPS, motion.speed_mps)
        return motion.resistance_at(load, scene.row) < (1 - TUNING.reserve_share) * full_kn

    def _take_up_notch(self, scene: Scene, error_mps: float, needed_kn: float) -> int:
        """Just below the set speed, slack that the brake pulled out is taken up gently, or the engine shoots ahead."""
        speed_mps = self._learnt.motion.speed_mps
        near = 0 < error_mps < TUNING.take_up_within_mps and speed_mps > TUNING.take_up_above_mps
        loose = self._taking_up_s > 0 and needed_kn < TUNING.take_up_below_kn and _is_long(scene)
        notches = range(1, NOTCHES) if near and loose else ()
        return next((n for n in notches if self._learnt.force_kn(scene, n, speed_mps) >= TUNING.take_up_kn), NOTCHES)

    def _in_the_pipeline_kns(self, scene: Scene, steady_kn: float) -> float:
        """The impulse that engine and brake will still give, if they are set for `steady_kn` now."""
        locomotive = scene.locomotive
        effort_kn = scene.forces.effort_kn - max(steady_kn, 0.0)
        brake_kn = self._learnt.braking_now_kn(scene) - max(-steady_kn, 0.0)
        if self._learnt.motion.speed_mps <= 0:
            return max(effort_kn - brake_kn, 0.0) * locomotive.engine_fall_s
        engine_s = locomotive.engine_fall_s if effort_kn > 0 else locomotive.engine_rise_s
        brake_s = release_lag_s(scene) if brake_kn > 0 else locomotive.brake_apply_s
        return effort_kn * engine_s - brake_kn * brake_s

    def _approach(
        self, scene: Scene, aim: Aim, error_mps: float, needed_kn: float, inertia_t: float, top_notch: int
    ) -> int:
        """Toward another speed, or back to a braking curve. Each level closes the gap at some rate.

        Of those that do close it and do not jolt the train, the present one stays while it is quick enough and can
        still be taken off in time. Otherwise the one nearest to the wanted rate follows.
        """
        present, speed_mps = self._level, max(self._learnt.motion.speed_mps, 0.0)
        way, gap_mps = math.copysign(1, error_mps), abs(error_mps)
        rates_mps2 = {
            level: way * ((self._learnt.force_kn(scene, level, speed_mps) - needed_kn) / inertia_t - aim.slope_mps2)
            for level in range(lowest_level(scene) if speed_mps else 0, top_notch + 1)
        }
        wanted_mps2 = way * (_wanted_mps2(scene, aim, error_mps, inertia_t) - aim.slope_mps2)
        least_mps2 = TUNING.least_mps2 if gap_mps > TUNING.capture_mps / 2 else -math.inf
        levels = sorted(rates_mps2, key=rates_mps2.__getitem__)
        levels = [level for level in levels if rates_mps2[level] > least_mps2] or levels[-1:]
        if _is_long(scene) and not (way < 0 and aim.slope_mps2):  # A braking curve is met, jolt or no jolt.
            most_kn = TUNING.last_step_kn + TUNING.step_kn_per_mps * max(gap_mps - TUNING.escape_mps, 0.0)
            levels = [level for level in levels if rates_mps2[level] * inertia_t <= most_kn] or levels[:1]
        if present in levels and (rate_mps2 := rates_mps2[present]) > TUNING.enough_share * wanted_mps2:
            taking_off_s = TUNING.dwell_s + rate_mps2 / (2 * TUNING.jerk_mps3)
            if gap_mps > rate_mps2 * taking_off_s:
                return present
        best = min(levels, key=lambda level: abs(rates_mps2[level] - wanted_mps2))
        if best <= max(present, 0):
            return best
        wait_s = TUNING.notch_up_s[0] + TUNING.notch_up_s[1] * len(scene.train.wagons)
        if present > 0 and scene.now_s - self._changed_s < wait_s:
            return present
        too_weak = max((level for level, rate in rates_mps2.items() if way * rate <= 0), default=0)
        return min(best, max(present, too_weak, 0) + TUNING.most_notches_up)

    def _hold(self, scene: Scene, forecast: Forecast, top_notch: int, *, sloping: bool) -> int:
        """Changes the level only when waiting one more period would cost more."""
        present, learnt = self._level, self._learnt
        keeping = forecast.cost_of_keeping(present)
        if keeping < TUNING.calm_cost:
            self._next_s += 2 * (self._next_s - scene.now_s)
            return present
        speed_mps, lowest = learnt.motion.speed_mps, lowest_level(scene)
        above = max(present, 0)
        while above < top_notch and learnt.force_kn(scene, above, speed_mps) <= forecast.needed_kn:
            above += 1
        while above > lowest + 1 and learnt.force_kn(scene, above - 1, speed_mps) > forecast.needed_kn:
            above -= 1
        # The brake would run the slack of a long train out, so it is left alone where coasting slows the train.
        if _is_long(scene) and forecast.needed_kn > 0:
            lowest = 0
        # On a braking curve, power would only run the locomotive into the slack that its brake has just pulled out.
        if sloping and _is_long(scene) and learnt.braking_now_kn(scene) > 1:
            top_notch, above = 0, min(above, 0)
        surplus_kn = learnt.force_kn(scene, above, speed_mps) - forecast.needed_kn
        if above > 0 and surplus_kn > TUNING.ample_mps2 * forecast.inertia_t:
            top_notch = min(top_notch, above)
        near = (above - 1, above, above + 1) if forecast.drift_mps < 0 else (above - 2, above - 1, above)
        # Only a change against the way that the speed is drifting can help.
        helping = (level for level in near if (level - present) * forecast.drift_mps < 0)
        costs = {level: forecast.cost_of_change(level) for level in helping if lowest <= level <= top_notch}
        levels = sorted(costs, key=costs.__getitem__)
        if not levels or keeping <= (least := costs[levels[0]]):
            return present
        can_wait = any(forecast.cost_of_change(level, after_one_more_period_on=present) <= least for level in levels)
        return present if can_wait else levels[0]


def _is_long(scene: Scene) -> bool:
    return len(scene.train.wagons) > TUNING.few_wagons


def _wanted_mps2(scene: Scene, aim: Aim, error_mps: float, inertia_t: float) -> float:
    wanted_mps2 = max(aim.slope_mps2 + error_mps / TUNING.closing_s, -aim.ease_mps2)
    if error_mps <= 0:
        return wanted_mps2
    gentle_mps2: float = handling.gentle_gain_mps2(inertia_t) + error_mps / TUNING.far_closing_s
    briskest_mps2 = handling.BRISKEST_MPS2 if scene.train.wagons else TUNING.briskest_light_mps2
    return min(wanted_mps2, gentle_mps2, briskest_mps2, aim.speed_mps / TUNING.setting_off_s)
