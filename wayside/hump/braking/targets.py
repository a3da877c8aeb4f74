"""Chooses each cut's exit speeds: on the hump to keep the intervals, and in the bowl to couple gently."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from wayside.hump.braking.aim import rest_m
from wayside.hump.braking.bowl import BowlFill, Obstacle, uncovered_after
from wayside.hump.braking.by_hand import hand_shares, harm_by_hand
from wayside.hump.braking.coupling import GENTLE, USUAL, Approach
from wayside.hump.braking.doubts import Doubts
from wayside.hump.braking.retarders import Retarders
from wayside.hump.braking.stalls import brake_short
from wayside.hump.physics.course import Course
from wayside.hump.physics.forecast import Forecast, Rolling, forecast
from wayside.hump.physics.layout import Layout
from wayside.hump.physics.rolling_cut import RollingCut
from wayside.hump.physics.separation import checkpoints
from wayside.hump.physics.surroundings import Surroundings
from wayside.hump.tracking.tracker import Tracker
from wayside.hump.tuning.retarders import RETARDERS
from yard.rolling import Floats
from yard.trains.model import Cut, Mark

_EXTRAS_M = np.array([0.0, -0.9, -0.6, -0.4, -0.25, -0.12, 0.1, 0.2, 0.3, 0.45, 0.6, 0.8, 1.1])


class Targets:
    def __init__(
        self,
        layout: Layout,
        bowl: BowlFill,
        surroundings: Surroundings,
        tracker: Tracker,
        doubts: Doubts,
        retarders: Retarders,
    ) -> None:
        self._layout, self.bowl, self._surroundings, self.doubts = layout, bowl, surroundings, doubts
        self._cuts, self.radars = tracker.cuts, tracker.radars
        self._retarders = retarders

    @property
    def by_hand(self) -> Mapping[int, int]:
        return self._retarders.by_hand

    def harm_by_hand(self, track: int, cut: Cut) -> str | None:
        """Why the steps that are set by hand bar a track to a cut that is still on the train."""
        route, by_hand = self._layout.routes[track], self._retarders.by_hand
        if not any(retarder.item in by_hand for retarder in route.retarders):
            return None
        course = Course(route, cut.wagons, self._surroundings.air_celsius)
        return harm_by_hand(course, by_hand, self._surroundings.mean_wind_mps)

    def decide(self, now_s: float, cut: RollingCut) -> None:
        """Called when a cut has no forecast, or has reached its `next_decision_m`."""
        course, front_m = cut.course, cut.estimate.front_m
        stages = len(course.entries_m)
        stage = cut.stages_decided
        due = stage < stages and front_m >= course.entries_m[stage] - RETARDERS.decide_before_m
        aimed = stage + due >= stages - 1 and cut.stages_left < stages
        exit_mps = self._aim(now_s, cut, stage + due == stages) if aimed else RETARDERS.usual_exit_mps
        if aimed and cut.has_forecast and stages - 1 in cut.entry_mps:
            # The sensor may by now see past wagons that the cut has met, so the aim is only ever lowered.
            exit_mps = min(exit_mps, course.speed_mps(cut.exit_energies_m[-1]))
        is_blind = bool(stages) and self._is_blind(cut)
        cut.feared_grip = self.doubts.feared_grip(cut)
        cut.hurried_from = 0 if self.doubts.retarders or cut.feared_grip < 1 else stages - is_blind
        if due or not cut.has_forecast or stage < stages:
            varied = stage if due and stage < stages - 1 else None
            self._forecast(cut, exit_mps, varied)
            cut.stages_decided = stage = stage + due
        if aimed:
            unbraked_m = course.energy_m(cut.estimate.speed_mps) + cut.unbraked_gain_m(front_m, course.exits_m[-1])
            cut.exit_energies_m[-1] = min(course.energy_m(exit_mps), max(unbraked_m, 0.0))
            cut.exit_energies_m[-1] -= RETARDERS.keeping_m * cut.kept
        brake_short(cut, self._surroundings.mean_wind_mps)
        cut.next_decision_m = self._next_decision_m(cut)

    @staticmethod
    def _next_decision_m(cut: RollingCut) -> float:
        course, front_m, stage = cut.course, cut.estimate.front_m, cut.stages_decided
        if stage < len(course.entries_m):
            next_m = course.entries_m[stage] - RETARDERS.decide_before_m
            refresh_m = course.exits_m[stage - 1] + 30 if stage else -math.inf
            return refresh_m if front_m < refresh_m < next_m - 30 else next_m
        if not course.entries_m:
            return math.inf
        if front_m < course.entries_m[-1] - RETARDERS.aim_last_before_m:
            return course.entries_m[-1] - RETARDERS.aim_last_before_m
        return front_m + RETARDERS.aim_every_m if front_m + 2 * RETARDERS.aim_every_m < course.exits_m[-1] else math.inf

    def _forecast(self, cut: RollingCut, exit_mps: float, varied: int | None) -> None:
        course, estimate = cut.course, cut.estimate
        rows = 1 if varied is None else len(_EXTRAS_M)
        fixed_m = {
            stage: cut.planned_shares[stage] * cut.power_m(stage, estimate.front_m, course.exits_m[stage])
            for stage in range(min(cut.stages_decided, len(cut.planned_shares), len(course.exits_m) - 1))
        }
        trust = self._trust(cut)
        is_last_chance = not cut.hurried_from or min(trust, default=1.0) < RETARDERS.blind_share
        start = Rolling(
            front_m=estimate.front_m,
            speeds_mps=np.full(rows, estimate.speed_mps),
            resistances_permille=np.full(rows, estimate.resistance_permille),
            wind_mps=self._surroundings.mean_wind_mps,
            curve_factor=estimate.curve_factor,
            switch_excess=estimate.switch_excess,
            bowl_exit_mps=exit_mps,
            fixed_m=fixed_m,
            varied_stage=varied,
            extra_m=_EXTRAS_M,
            trust=trust,
            is_proved=not (cut.listed.first or cut.entry_mps)
            or any(r.item in self.doubts.suspected for r in course.route.retarders[:1]),
            by_hand=hand_shares(course, self._retarders.by_hand),
            most_share=1.0 if is_last_chance else RETARDERS.most_share,
        )
        ahead = forecast(course, start)
        cut.adopt(ahead, 0 if varied is None else int(self._costs(cut, ahead, varied, exit_mps).argmin()))

    def _costs(self, cut: RollingCut, ahead: Forecast, stage: int, exit_mps: float) -> Floats:
        """Short intervals weigh most, then falling short of the standing wagons, then any change from the usual."""
        course, front_m = cut.course, cut.estimate.front_m
        is_last_on_hump = stage == len(course.exits_m) - 2
        beyond_next_m = math.inf if is_last_on_hump else course.exits_m[stage + 1]
        costs = RETARDERS.change_cost * np.abs(_EXTRAS_M)
        if is_last_on_hump:
            costs = costs + np.maximum(course.energy_m(exit_mps) - ahead.energies_at(course.released_m), 0.0)
        leads = True
        for other in self._cuts:
            if other is cut:
                leads = False
                continue
            worst_s = np.zeros(len(_EXTRAS_M))
            for point in checkpoints(other.course, course) if leads else checkpoints(course, other.course):
                own_m, theirs_m = (point.follower_m, point.leader_m) if leads else (point.leader_m, point.follower_m)
                if own_m <= front_m or theirs_m <= other.estimate.front_m or other.stalled:
                    continue
                wanted_s = point.interval_s + RETARDERS.comfortable_s + RETARDERS.comfort_s_per_m * (own_m - front_m)
                wanted_s -= RETARDERS.next_position_helps_s * (own_m > beyond_next_m)
                # A follower that has a position still to come can be held back there.
                if not leads and other.stages_decided < len(other.course.exits_m) - 1:
                    wanted_s -= RETARDERS.comfortable_s * (theirs_m > other.course.exits_m[other.stages_decided])
                lead_s = ahead.times_at(own_m) - other.seconds_to(theirs_m)
                worst_s = np.maximum(worst_s, wanted_s - (lead_s if leads else -lead_s))
            costs = costs + np.minimum(worst_s, 30.0) ** 2
        return np.asarray(costs)

    def obstacle(self, now_s: float, track: int, ahead: Sequence[RollingCut]) -> Obstacle:
        """What a cut will meet on a track, given the cuts that roll ahead of it."""
        bound = [other for other in ahead if other.route.track == track]
        # The sensor may already show a cut that is just leaving the retarder, in place of the wagons beyond it.
        hidden = bool(bound) and bound[0].rest_tails_m is not None and bound[0].tail_m > bound[0].route.clear_m
        obstacle = Obstacle.standing(math.inf) if hidden else self.bowl.obstacle(now_s, track)
        for other in bound:
            course = other.course
            if other.stalled:
                obstacle = Obstacle.standing(other.tail_m)
                continue
            nearest_m, likely_m = other.rest_tails_m or self._unbraked_tails_m(other)
            nearest_m = min(nearest_m, obstacle.rest_m - course.length_m)
            likely_m = min(likely_m, obstacle.likely_m - course.length_m)
            if course.exits_m and other.has_forecast:
                exit_m, exit_mps = course.exits_m[-1], course.speed_mps(other.exit_energies_m[-1])
                obstacle = Obstacle(nearest_m, likely_m, exit_m - course.length_m, exit_mps, other.seconds_to(exit_m))
            else:
                obstacle = Obstacle(nearest_m, likely_m, nearest_m)
        return obstacle

    def _unbraked_tails_m(self, cut: RollingCut) -> tuple[float, float]:
        """Stands for `rest_tails_m` until a cut is aimed. A bad runner gets no further even if it is not braked."""
        course, estimate, wind_mps = cut.course, cut.estimate, self._surroundings.mean_wind_mps
        if cut.stages_left < len(course.exits_m) - 1:
            return math.inf, math.inf

        def tail_m(permille: float) -> float:
            end_m = cut.route.slope.track_end_m
            return rest_m(course, estimate.front_m, estimate.speed_mps, end_m, permille, wind_mps) - course.length_m

        found = estimate.resistance_permille
        likely = found + RETARDERS.unfound_share * max(found - course.runner.resistance_permille, 0.0)
        return tail_m(likely + RETARDERS.sigmas[0] * estimate.spreads()[1]), tail_m(likely)

    def room_m(self, now_s: float, track: int, cut: RollingCut | None) -> float:
        """What a rolling cut is likely to find. For one still on the train, the cuts ahead are taken to close up."""
        start_m, cuts = self._layout.routes[track].slope.track_start_m, self._cuts
        if cut is not None:
            return self.obstacle(now_s, track, cuts[: cuts.index(cut)]).likely_m - start_m
        bound = [each for each in cuts if each.route.track == track]
        # Once a cut is aimed, the sensor may show it in place of the wagons beyond.
        aimed = bool(bound) and bound[0].rest_tails_m is not None
        far_m = bound[0].likely_meets_m if aimed else self.bowl.obstacle(now_s, track).likely_m
        return far_m - start_m - sum(each.course.length_m for each in bound)

    def _aim(self, now_s: float, cut: RollingCut, is_final: bool) -> float:
        course, estimate, track = cut.course, cut.estimate, cut.route.track
        cuts, place = self._cuts, self._cuts.index(cut)
        uncovered = self.bowl.uncovered.get(track, 0)
        for other in cuts[:place]:
            if other.route.track == track:
                uncovered = uncovered_after(uncovered, other.wagons)
        obstacle, exit_m = self.obstacle(now_s, track, cuts[:place]), course.exits_m[-1]
        cut.meets_m, cut.likely_meets_m = obstacle.rest_m, obstacle.likely_m
        soonest_s = (obstacle.now_m - estimate.front_m) / max(min(estimate.speed_mps, RETARDERS.approach_mps), 0.5)
        cut.braked_by_m = obstacle.nearest_after_m(soonest_s)
        care = GENTLE if uncovered or cut.marks else USUAL
        approach = Approach(cut, obstacle, care, self._surroundings, self._is_blind(cut))

        programme = cut.programme
        to_come_m = sum(other.course.length_m for other in cuts[place + 1 :] if other.route.track == track)
        to_come_m += sum(programme.length_of(each) for each in programme.cuts[programme.gone :] if each.track == track)
        exit_mps = approach.exit_mps(to_come_m and to_come_m + RETARDERS.spare_room_m)
        if not self.bowl.sensor_works(track):
            # Wagons may stand anywhere from the retarder to where they are reckoned to.
            near = Obstacle.standing(min(exit_m, obstacle.rest_m))
            exit_mps = min(exit_mps, Approach(cut, near, care, self._surroundings, self._is_blind(cut)).exit_mps(0.0))
        if is_final:
            if estimate.front_m < course.entries_m[-1]:
                cut.kept = Mark.DANGEROUS in cut.marks and approach.runs_away()
            attainable_mps = exit_mps
            if cut.has_forecast:
                unbraked_m = course.energy_m(estimate.speed_mps) + cut.unbraked_gain_m(estimate.front_m, exit_m)
                attainable_mps = min(exit_mps, course.speed_mps(unbraked_m))
            fronts_m = approach.rest_front_m(attainable_mps), approach.likely_front_m(attainable_mps)
            nearest_m, likely_m = (exit_m - 5.0,) * 2 if cut.kept else fronts_m
            cut.rest_tails_m = (nearest_m - course.length_m, likely_m - course.length_m)
        return 0.0 if cut.kept else exit_mps

    def _is_blind(self, cut: RollingCut) -> bool:
        return any(retarder.item in self.radars.failed for retarder in cut.route.stages[-1].retarders)

    def _trust(self, cut: RollingCut) -> list[float]:
        """How much of each position's power can be counted on. Wagons close behind the last cut its work short."""
        if not (trust := self.doubts.trust(cut)):
            return trust
        last, exit_m = len(cut.route.stages) - 1, cut.course.exits_m[-1]
        share = cut.power_m(last, 0.0, min(cut.braked_by_m, exit_m)) / cut.power_m(last, 0.0, exit_m)
        trust[-1] *= share * (RETARDERS.blind_share if self._is_blind(cut) else 1.0)
        return trust
