"""Follows each cut from its parting to its bowl track: which way it went, and whether it stalled or was caught up."""

import math
from collections.abc import Callable, Iterable, Mapping

from wayside.equipment import Indications
from wayside.hump.events import Events
from wayside.hump.physics.estimate import Estimate
from wayside.hump.physics.layout import RADAR_BEFORE_M, Layout, Route
from wayside.hump.physics.rolling_cut import RollingCut
from wayside.hump.physics.surroundings import Surroundings
from wayside.hump.programme import CutEvent
from wayside.hump.tracking.counting import Counting
from wayside.hump.tracking.crest import Crest
from wayside.hump.tracking.forks import Fork, leg_sections
from wayside.hump.tracking.pins import wagons_before_gap
from wayside.hump.tracking.radars import Radars
from wayside.hump.tracking.votes import Votes
from wayside.hump.tuning.tracker import TRACKER


class Tracker:
    def __init__(
        self,
        layout: Layout,
        surroundings: Surroundings,
        events: Events,
        votes: Votes,
        choose: Callable[[RollingCut, list[int]], int],
    ) -> None:
        """`choose` picks the best of some tracks for a cut that cannot reach its own."""
        self._layout, self._surroundings, self._events, self._choose = layout, surroundings, events, choose
        self.cuts: list[RollingCut] = []
        """In the order in which they parted."""
        self._votes = votes
        self.counting = Counting(layout, surroundings, events, votes, self.cuts, self._adopt)
        self.radars = Radars(layout, events, votes)
        self.revision = 0
        """Counts the changes to which cut needs which switch."""
        self.misled_by: list[int] = []
        """Switches that lay otherwise than they showed, until the controller has taken them."""
        self.legs = leg_sections(layout)
        self._forks: dict[RollingCut, Fork] = {}
        """The switch that each cut has last reached."""
        self._counters = {
            track: sorted(r.counters_m, key=r.counters_m.__getitem__) for track, r in layout.routes.items()
        }

    def add(self, cut: RollingCut) -> None:
        self.cuts.append(cut)
        self.revision += 1

    def remove(self, cut: RollingCut) -> None:
        self.cuts.remove(cut)
        self._forks = {other: fork for other, fork in self._forks.items() if other in self.cuts}
        self.revision += 1

    def within_reach(self, cut: RollingCut) -> list[int]:
        """The next switch may be too near to be thrown, but those after it are not."""
        too_near = sum(passage.start_m < cut.committed_m for passage in cut.route.switches)
        return self._reachable(cut, max(cut.switches_taken, too_near))

    def _reachable(self, cut: RollingCut, switches_taken: int) -> list[int]:
        taken = cut.route.switches[:switches_taken]
        return self._tracks_by((passage.switch, passage.position) for passage in taken)

    def _tracks_by(self, settings: Iterable[tuple[int, int]]) -> list[int]:
        wanted = list(settings)
        return [
            track
            for track, route in self._layout.routes.items()
            if all(switch in route.by_switch and route.by_switch[switch].position == way for switch, way in wanted)
        ]

    def send(self, cut: RollingCut, route: Route) -> None:
        cut.recast(route, self._surroundings.air_celsius)
        self.revision += 1

    def watch(
        self, now_s: float, step_s: float, seen: Indications, commanded: Mapping[int, int], crest: Crest | None
    ) -> None:
        for cut in self.cuts:
            course, front_m = cut.course, cut.estimate.front_m
            if front_m > cut.next_axle_by_m and self.counting.close_length(now_s, cut, crest):
                self.revision += 1
                return
            is_unsettled = not cut.length_checked and cut.seems_wagons is None
            wagons = wagons_before_gap(cut, self._layout.measuring) if is_unsettled else None
            if wagons is not None and self.counting.note_gap(cut, crest, wagons):
                self.revision += 1
                return
            if (fork := self._forks.get(cut)) is not None and fork.is_open:
                self._watch_fork(cut, fork, seen)
            switches = course.route.switches
            if cut.switches_left < len(switches):
                if front_m - course.first_axle_m > switches[cut.switches_left].start_m - 1.0:
                    self._pass_switches(cut, seen, commanded)
                if not cut.weighed and cut.counted.get(self._layout.measuring, 0) >= len(course.axles_m):
                    self._weigh(cut)
            self._check_progress(now_s, step_s, cut, seen)

    def _weigh(self, cut: RollingCut) -> None:
        cut.weighed = True
        listed_permille = cut.course.runner.resistance_permille
        cut.recast(cut.route, self._surroundings.air_celsius)
        cut.estimate.resistance_permille += cut.course.runner.resistance_permille - listed_permille

    def _pass_switches(self, cut: RollingCut, seen: Indications, commanded: Mapping[int, int]) -> None:
        course, front_m = cut.course, cut.estimate.front_m
        switches = course.route.switches
        if cut.switches_taken < len(switches):
            passage = switches[cut.switches_taken]
            counted = self._goes_uncounted(cut, passage.section, seen) or cut.counted.get(passage.section or 0, 0) > 0
            if counted and front_m - course.first_axle_m >= passage.toe_m:
                # Over a switch that is in doubt, the cut keeps its route until the circuits say otherwise.
                lying = commanded.get(passage.switch, passage.position)
                if lying != passage.position and passage.facing:
                    self._turn(cut, cut.switches_taken, lying)
                was_proved = passage.switch in commanded and seen.switches[passage.switch] == lying
                passage = cut.route.switches[cut.switches_taken]
                self._forks[cut] = Fork(passage, self.legs.get(passage.switch, {}), was_proved)
                cut.switches_taken += 1
        passage = cut.route.switches[cut.switches_left]
        all_in = self._goes_uncounted(cut, passage.section, seen)
        all_in = all_in or cut.counted.get(passage.section or 0, 0) >= len(course.axles_m)
        if all_in and cut.switches_left < cut.switches_taken and front_m - course.last_axle_m > passage.toe_m:
            cut.switches_left += 1
            self.revision += 1

    def _watch_fork(self, cut: RollingCut, fork: Fork, seen: Indications) -> None:
        other, past_m = fork.other_leg(seen), cut.estimate.front_m - fork.passage.end_m
        if other is not None and past_m - cut.course.first_axle_m > TRACKER.in_step_m:
            self._turn(cut, cut.switches_taken - 1, other)
            self._blame_switch(cut)
        fork.is_open &= past_m < cut.course.length_m + TRACKER.overdue_m

    def _blame_switch(self, cut: RollingCut) -> None:
        if (fork := self._forks.pop(cut, None)) is not None and fork.was_proved:
            self.misled_by.append(fork.passage.switch)

    def _turn(self, cut: RollingCut, switches_before: int, position: int) -> None:
        *before, passage = cut.route.switches[: switches_before + 1]
        taken = [(each.switch, each.position) for each in before]
        self._go_astray(cut, self._tracks_by([*taken, (passage.switch, position)]), passage.switch)

    @staticmethod
    def _goes_uncounted(cut: RollingCut, section: int | None, seen: Indications) -> bool:
        return section not in seen.axle_counts or section in cut.counters_failed

    def _go_astray(self, cut: RollingCut, tracks: list[int], switch: int) -> None:
        listed, meant, name = cut.listed, cut.route.track, self._layout.switch_name(switch)
        if not tracks:
            self._events.add(
                "cut-astray", f"Cut {listed.number} has left the ways to the bowl at switch {name}.", listed
            )
            return
        self.send(cut, self._layout.routes[self._choose(cut, tracks)])
        text = f"Cut {listed.number} missed its way at switch {name}, and goes to track {cut.route.track}, not {meant}."
        self._events.add("cut-astray", text, listed)

    def _adopt(self, section: int) -> RollingCut | None:
        """A cut has taken the other leg of a switch, and the circuits beyond it could not tell."""
        for cut in self.cuts:
            taken = cut.switches_taken
            tracks = [
                track
                for track in (self._reachable(cut, taken - 1) if taken else ())
                if abs(self._layout.routes[track].counters_m.get(section, -1e9) - cut.estimate.front_m)
                < TRACKER.adopt_within_m
            ]
            if tracks and section not in cut.route.counters_m:
                self._go_astray(cut, tracks, cut.route.switches[taken - 1].switch)
                self._blame_switch(cut)
                return cut
        return None

    def _check_progress(self, now_s: float, step_s: float, cut: RollingCut, seen: Indications) -> None:
        """A cut that is late at its next counter or radar, or has stopped by the estimate, is taken to have stalled."""
        course, estimate, route = cut.course, cut.estimate, cut.course.route
        counters, due_m, last_sure_m = self._counters[route.track], math.inf, math.inf
        if cut.counters_passed < len(counters):
            section = counters[cut.counters_passed]
            axles = cut.counted.get(section, 0)
            if axles >= len(course.axles_m) or self._goes_uncounted(cut, section, seen):
                cut.counters_passed += 1
            elif estimate.front_m > (axle_m := route.counters_m[section] + course.axles_m[axles]) + TRACKER.overdue_m:
                seen_later = any(cut.counted.get(later) for later in counters[cut.counters_passed + 1 :])
                if seen_later or self._has_passed(now_s, cut, section, seen):
                    cut.counters_passed += 1
                    # In the measuring section, the axles that are missing may be those of wagons left behind.
                    if section != self._layout.measuring or section == self._layout.length_check:
                        self._votes.against_counter(now_s, section, cut)
                else:
                    due_m, last_sure_m = axle_m + TRACKER.overdue_m, axle_m
        elif not cut.seen_by_last_radar and route.retarders:
            retarder = route.retarders[-1]
            reading_mps, beam_m = (
                seen.radars_mps[retarder.item],
                retarder.start_m - RADAR_BEFORE_M + course.first_axle_m,
            )
            if retarder.item in self.radars.failed:
                reading_mps = None
            if cut.stalled and reading_mps and self._is_first_for(cut):
                estimate.front_m, estimate.speed_mps, cut.seen_by_last_radar = beam_m, reading_mps, True
            elif reading_mps == 0 and estimate.front_m > beam_m + 2 * TRACKER.overdue_m and self._is_first_for(cut):
                due_m = beam_m + 2 * TRACKER.overdue_m
                last_sure_m = min(max(route.counters_m.values(), default=0.0) + course.length_m, beam_m)
        overdue = due_m < math.inf
        if overdue:
            estimate.front_m, estimate.speed_mps = due_m, estimate.speed_mps * 0.97
        if not overdue and estimate.speed_mps > TRACKER.standing_mps:
            cut.doubted_s, cut.stalled = 0.0, False
            return
        cut.doubted_s += step_s
        patience_s = TRACKER.seen_stalled_after_s if cut.seen_standing else TRACKER.stalled_after_s
        if cut.doubted_s > patience_s and not cut.stalled:
            cut.stalled, estimate.speed_mps = True, 0.0
            estimate.front_m = min(estimate.front_m, last_sure_m)

    def _has_passed(self, now_s: float, cut: RollingCut, section: int, seen: Indications) -> bool:
        """Whether a radar or a track circuit shows the cut to be past a counter that still lacks an axle of it."""
        axles, counter_m = cut.counted.get(section, 0), cut.route.counters_m[section]
        is_placed = cut.length_checked or (axles and section != self._layout.measuring)
        if is_placed and now_s - cut.radar_at_s < TRACKER.silence_s:
            return True
        if section == self._layout.measuring and not cut.length_checked:
            return now_s - cut.radar_at_s < TRACKER.silence_s and seen.occupied[section] is True
        if axles:
            return any(seen.occupied[s.item] is False for s in cut.route.sections if abs(s.end_m - counter_m) < 0.1)
        ahead = self.cuts[: self.cuts.index(cut)]
        is_alone = all(
            other.tail_m > counter_m + TRACKER.counter_near_m / 2 or not other.fouls(cut.route) for other in ahead
        )
        return is_alone and seen.occupied[section] is True

    def _is_first_for(self, cut: RollingCut) -> bool:
        return next(other for other in self.cuts if other.route is cut.route) is cut

    def join_caught_up(self) -> None:
        for index, follower in enumerate(self.cuts):
            front_m = follower.estimate.front_m
            for leader in self.cuts[:index]:
                if leader.tail_m < front_m - 0.5 and leader.length_checked and follower.length_checked:
                    dividing = leader.route.dividing(follower.route)
                    if dividing is None or leader.tail_m < dividing.toe_m:
                        self._join(leader, follower)
                        return

    def _join(self, leader: RollingCut, follower: RollingCut) -> None:
        if leader.programme is not follower.programme:
            return
        masses_t = leader.course.runner.mass_t, follower.course.runner.mass_t
        momentum = masses_t[0] * leader.estimate.speed_mps + masses_t[1] * follower.estimate.speed_mps
        text = (
            f"Cut {follower.listed.number} caught up cut {leader.listed.number}; both go to track {leader.route.track}."
        )
        self._events.add("cut-caught-up", text, follower.listed)
        follower.listed.on(CutEvent.CATCHES_UP)
        leader.joined += [follower.listed, *follower.joined]
        for section in leader.route.counters_m:
            leader.counted[section] = leader.counted.get(section, 0) + follower.counted.get(section, 0)
        leader.counters_passed = min(leader.counters_passed, follower.counters_passed)
        leader.switches_left = min(leader.switches_left, follower.switches_left)
        leader.stages_left = min(leader.stages_left, follower.stages_left)
        leader.stalled, leader.doubted_s = False, 0.0
        self.remove(follower)
        leader.recast(leader.route, self._surroundings.air_celsius)
        leader.estimate = Estimate(leader.course, leader.estimate.front_m, momentum / sum(masses_t))
