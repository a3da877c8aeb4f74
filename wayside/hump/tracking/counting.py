"""Matches counted axles with cuts, and finds out from their spacing when a cut is longer or shorter than listed."""

import math
from collections.abc import Callable, Mapping
from itertools import accumulate
from typing import NamedTuple

from wayside.equipment import AxleCount, Indications
from wayside.hump.events import Events
from wayside.hump.physics.estimate import Estimate
from wayside.hump.physics.layout import Layout
from wayside.hump.physics.rolling_cut import RollingCut
from wayside.hump.physics.surroundings import Surroundings
from wayside.hump.programme import CutEvent
from wayside.hump.tracking.crest import Crest
from wayside.hump.tracking.crest_radar import CrestRadarCheck
from wayside.hump.tracking.votes import Votes
from wayside.hump.tuning.planner import PLANNER
from wayside.hump.tuning.router import ROUTER
from wayside.hump.tuning.tracker import TRACKER
from yard.rolling import axle_places_m

_MOST_AT_ONCE = 400
_OLDEST_COUNT_S = 60.0


class _Axle(NamedTuple):
    section: int
    age_s: float | None
    """None if a later one came in the same reading."""
    load_t: float
    late: bool
    """It was counted while no indications were read."""
    circuit_clear: bool
    """The section's track circuit shows nothing, although the axle must still be in it."""
    circuit_taken: bool
    """It shows a cut whose axles have all been counted, so it does not bear this one out."""

    @property
    def near_m(self) -> float:
        """A cut that is further short of the counter does not own it."""
        if self.circuit_clear:
            return TRACKER.in_step_m
        return 2 * TRACKER.in_step_m if self.circuit_taken else TRACKER.counter_near_m


class Counting:
    def __init__(
        self,
        layout: Layout,
        surroundings: Surroundings,
        events: Events,
        votes: Votes,
        cuts: list[RollingCut],
        adopt: Callable[[int], RollingCut | None],
    ) -> None:
        """`adopt` may find a cut that has gone another way than was thought, for axles that nobody owns."""
        self._layout, self._surroundings, self._events = layout, surroundings, events
        self._votes, self._cuts, self._adopt = votes, cuts, adopt
        self.counts: Mapping[int, AxleCount] | None = None
        self.weighed_t = 0.0
        self._read_at_s = -math.inf
        self._crest_radar = CrestRadarCheck(layout, votes)
        self._counters_m = {s: at_m for route in layout.routes.values() for s, at_m in route.counters_m.items()}
        self._last_through: dict[int, tuple[RollingCut, float, float]] = {}
        self.strays_s: dict[int, float] = {}
        """When each counter last saw an axle of no known cut."""
        self._unowned_s: dict[int, float] = {}
        self.wrong_uncouplings = 0

    def read(self, now_s: float, seen: Indications, crest: Crest | None, ignored: bool) -> bool:
        """True if a cut's wagons changed. `ignored` holds while a locomotive moves beyond the crest."""
        before, self.counts = self.counts, seen.axle_counts
        weighed_t, self.weighed_t = seen.weighed_t - self.weighed_t, seen.weighed_t
        if before is None or before is seen.axle_counts or ignored:
            return False
        known = self.wrong_uncouplings
        changed = [section for section, count in seen.axle_counts.items() if count is not before.get(section, count)]
        if len(changed) > 1:
            changed.sort(key=lambda section: self._counters_m.get(section, 0.0))
        for section in changed:
            count = seen.axle_counts[section]
            axles = count.axles - before[section].axles
            if abs(axles) > _MOST_AT_ONCE:
                continue
            if axles < 0 and crest is not None:
                crest.counted[section] = max(crest.counted.get(section, 0) + axles, 0)
            age_s = min(max(seen.read_at_s - count.last_at_s, 0.0), _OLDEST_COUNT_S)
            # Axles that come all at once were counted while no indications were read. Their spacing and loads are lost.
            load_t = weighed_t / axles if 0 < axles <= 2 else 0.0
            clear = seen.occupied[section] is False and age_s < TRACKER.fresh_count_s
            taken = axles == 1 and self._is_being_left(section)
            for left in reversed(range(axles)):
                self._credit(now_s, _Axle(section, None if left else age_s, load_t, axles > 2, clear, taken), crest)
            if axles > 0 and count.last_at_s < self._read_at_s - TRACKER.late_count_s:
                self._votes.against_counter(now_s, section)
            elif axles == 1 and crest is not None and age_s < TRACKER.fresh_count_s:
                after_s = count.last_at_s - before[section].last_at_s
                self._crest_radar.hear_axle(now_s, crest, section, after_s, seen.crest_radar_mps)
        return self.wrong_uncouplings != known

    def _is_being_left(self, section: int) -> bool:
        if section == self._layout.measuring or section not in self._last_through:
            return False
        cut = self._last_through[section][0]
        end_m = next((stretch.end_m for stretch in cut.route.sections if stretch.item == section), -math.inf)
        return cut in self._cuts and cut.tail_m < end_m + TRACKER.in_step_m

    def note_reading(self, read_at_s: float) -> None:
        """An axle that had passed well before this reading, and is first in a later one, was reported late."""
        self._read_at_s = read_at_s

    def _credit(self, now_s: float, axle: _Axle, crest: Crest | None) -> None:
        section, age_s = axle.section, axle.age_s
        counter_m = self._counters_m.get(section)
        if counter_m is None or any(self._is_taken_by(now_s, cut, axle, crest) for cut in self._cuts):
            return
        # A cut that is followed without this counter may be less far on than it is thought to be.
        uncounted = (cut for cut in self._cuts if section in cut.counters_failed)
        may_be_theirs = any(cut.tail_m < counter_m + TRACKER.overdue_m for cut in uncounted)
        near_m = TRACKER.in_step_m if may_be_theirs else axle.near_m
        if crest is not None and crest.programme.leading and (not crest.located or crest.front_m > counter_m - near_m):
            # Until the last cut's length is known, the axle may have left with it, and says nothing of the train.
            is_sure = not self._cuts or self._cuts[-1].length_checked
            crest.count(section, counter_m, age_s if is_sure and age_s is not None else math.inf, axle.load_t)
        elif may_be_theirs:
            return
        elif axle.circuit_clear or axle.circuit_taken:
            # One false pulse must not lock the switch against the next cut. A vehicle has a second axle.
            if now_s - self._unowned_s.get(section, -math.inf) < ROUTER.stray_quiet_s:
                self.strays_s[section] = now_s
            self._unowned_s[section] = now_s
            self._votes.against_counter(now_s, section)
        elif (adopted := self._adopt(section)) is not None:
            self._count(now_s, adopted, axle)
        elif crest is not None and crest.located and crest.front_m > counter_m - near_m:
            # They are the locomotive's, behind its last cut.
            self.strays_s[section] = now_s
        elif self._cuts:
            self.strays_s[section] = now_s
            self._votes.unknown_axles(now_s, section)

    def _is_taken_by(self, now_s: float, cut: RollingCut, axle: _Axle, crest: Crest | None) -> bool:
        section, axles_m = axle.section, cut.course.axles_m
        if (counter_m := cut.route.counters_m.get(section)) is None:
            return False
        since_m = cut.estimate.speed_mps * (axle.age_s or 0.0)
        if section not in cut.counters_failed:
            is_far = cut.estimate.front_m + cut.may_be_ahead_m < counter_m - axle.near_m
            is_far |= cut.tail_m > counter_m + TRACKER.counter_near_m
            if is_far and not axle.late and not cut.doubted_s:
                return False
            unchecked = section == self._layout.length_check and not cut.length_checked
            full = cut.counted.get(section, 0) >= len(axles_m)
            if full and (axle.late or not unchecked):
                cut.length_checked |= unchecked
                return False
            if self._is_in_step(cut, axle, cut.estimate.rolled_m - since_m):
                if full and not self._has_wagon_more(cut, crest):
                    self._votes.against_counter(now_s, section)
                    return True
                if full and not self._lengthen(cut, crest):
                    return False
                self._count(now_s, cut, axle)
                return True
            self._votes.against_counter(now_s, section, cut)
        # Its axles are no longer counted here, but they must not pass for those of the cut behind.
        return cut.estimate.front_m - since_m - axles_m[-1] < counter_m + TRACKER.in_step_m

    def _is_in_step(self, cut: RollingCut, axle: _Axle, rolled_m: float) -> bool:
        """Whether the cut has rolled as far since the last count as it is from that axle to this."""
        axles_m, before_m = cut.course.axles_m, cut.counted_at_m.get(axle.section)
        counted = cut.counted.get(axle.section, 0)
        if before_m is None or not counted or axle.age_s is None or axle.late or cut.doubted_s or cut.joined:
            return True
        if counted >= len(axles_m):
            return rolled_m - before_m > TRACKER.least_coupled_gap_m
        excess_m = rolled_m - before_m - (axles_m[counted] - axles_m[counted - 1])
        counts = [wagon.axles for wagon in cut.wagons]
        wagon_axles = dict(zip(accumulate(counts), counts[1:], strict=False))
        if not cut.length_checked and counted in wagon_axles:
            # A gap here may be a wrong uncoupling, which the length check settles.
            if axle.section == self._layout.measuring and excess_m < TRACKER.in_step_m:
                cut.coupled_axles = counted + wagon_axles[counted]
            return excess_m > -TRACKER.in_step_m
        may_be_behind = not cut.length_checked and counted > max(cut.coupled_axles, cut.wagons[0].axles)
        if may_be_behind and axle.section == self._layout.measuring:
            return True
        return abs(excess_m) < TRACKER.in_step_m

    def _count(self, now_s: float, cut: RollingCut, counted: _Axle) -> None:
        section, age_s, load_t = counted.section, counted.age_s, counted.load_t
        course, estimate = cut.course, cut.estimate
        axle = cut.counted.get(section, 0)
        cut.counted[section] = axle + 1
        is_last = axle + 1 == len(course.axles_m)
        if cut.stalled or cut.doubted_s:
            cut.stalled, cut.doubted_s, estimate.speed_mps = False, 0.0, max(estimate.speed_mps, 0.5)
        # Until its length is checked, a later wagon in the measuring section may really be the next cut's.
        is_sure = cut.length_checked or section == self._layout.length_check or axle < cut.wagons[0].axles
        if age_s is not None and is_sure and (is_last or axle % 8 == 0 or cut.may_be_ahead_m):
            front_m = course.route.counters_m[section] + course.axles_m[axle] + estimate.speed_mps * age_s
            estimate.see_front(front_m, TRACKER.axle_spread_m)
            cut.radar_sum_mps, cut.radar_readings, cut.may_be_ahead_m = 0.0, 0, 0.0
        cut.counted_at_m.pop(section, None)
        if age_s is not None and not counted.late:
            cut.counted_at_m[section] = estimate.rolled_m - estimate.speed_mps * age_s
        if axle == 1 and counted.circuit_clear:
            self._votes.against_circuit(now_s, section)
        if section == self._layout.measuring and not cut.joined:
            cut.programme.weigh(cut.listed.first, axle, load_t)
        if section == self._layout.length_check and not cut.length_checked:
            ends_wagon = axle + 1 in accumulate(wagon.axles for wagon in cut.wagons)
            cut.next_axle_by_m = estimate.front_m + TRACKER.coupled_gap_m if ends_wagon else math.inf
        if axle == 0 and age_s is not None:
            self._measure_interval(now_s - age_s, cut, section)
        if is_last:
            self._last_through[section] = (cut, now_s - (age_s or 0.0), estimate.speed_mps)

    def _measure_interval(self, at_s: float, cut: RollingCut, section: int) -> None:
        """From the cut before leaving the section of the switch that divides the two, to this one entering it."""
        if section not in self._last_through:
            return
        leader, last_axle_s, leader_mps = self._last_through.pop(section)
        dividing = leader.route.dividing(cut.route)
        if dividing is None or dividing.section != section or leader not in self._cuts:
            return
        interval_s = at_s - last_axle_s - (dividing.end_m - dividing.start_m) / max(leader_mps, 0.5)
        listed = cut.listed
        listed.interval_s = interval_s if listed.interval_s is None else min(listed.interval_s, interval_s)
        if interval_s < PLANNER.interval_s:
            name = self._layout.switch_name(dividing.switch)
            text = (
                f"Cut {listed.number} came only {interval_s:.1f} s behind cut {leader.listed.number} at switch {name}."
            )
            self._events.add("cut-interval-short", text, listed)

    def close_length(self, now_s: float, cut: RollingCut, crest: Crest | None) -> bool:
        """No further axle has come. True if the cut is shorter than was thought."""
        cut.length_checked, cut.next_axle_by_m = True, math.inf
        axles = cut.counted[self._layout.length_check]
        if axles == len(cut.course.axles_m):
            if cut.counted.get(self._layout.measuring, 0) < axles:
                self._votes.against_counter(now_s, self._layout.measuring, cut)
            return False
        if cut.coupled_axles > axles:
            self._votes.against_counter(now_s, self._layout.length_check, cut)
            return False
        self._shorten(cut, crest, list(accumulate(wagon.axles for wagon in cut.wagons)).index(axles) + 1)
        return True

    def note_gap(self, cut: RollingCut, crest: Crest | None, wagons: int) -> bool:
        """No wagon follows these in the measuring section. True if the cut's speed bears that out.

        A shorter cut lies lower, so runs faster. Otherwise the counter may have failed, and the length check decides.
        """
        parting, estimate = crest.last_parting if crest else None, cut.estimate
        reckoned_mps = parting.speed_at(estimate.front_m) if parting and parting.cut is cut else math.inf
        if estimate.speed_mps - reckoned_mps > TRACKER.crest_agrees_mps:
            self._shorten(cut, crest, wagons)
            return True
        cut.seems_wagons = wagons
        return False

    def _shorten(self, cut: RollingCut, crest: Crest | None, wagons: int) -> None:
        cut.programme.shorten(cut.listed, wagons)
        self._resize(cut, crest, f"Cut {cut.listed.number} parted with {_wagons(wagons)}, fewer than listed.")

    def _has_wagon_more(self, cut: RollingCut, crest: Crest | None) -> bool:
        """One that has come to the length check with the cut has passed the measuring counter too."""
        layout, programme = self._layout, cut.programme
        if crest is None or cut.listed.end == len(programme.wagons) or layout.measuring in cut.counters_failed:
            return True
        places_m = axle_places_m(programme.wagons[cut.listed.end])
        between_m = cut.route.counters_m[layout.length_check] - layout.measuring_start_m - TRACKER.in_step_m
        due = sum(place_m - places_m[0] < between_m for place_m in places_m)
        behind = sum(each.counted.get(layout.measuring, 0) for each in self._cuts[self._cuts.index(cut) + 1 :])
        return behind + crest.counted.get(layout.measuring, 0) >= due

    def _lengthen(self, cut: RollingCut, crest: Crest | None) -> bool:
        if not cut.programme.lengthen(cut.listed):
            return False
        listed = cut.listed
        track = cut.programme.listed_track_of(listed.end - 1)
        number = cut.programme.wagons[listed.end - 1].number or f"{listed.end} of the train"
        self._resize(cut, crest, f"Cut {listed.number} took wagon {number} with it, which is listed for track {track}.")
        return True

    def _resize(self, cut: RollingCut, crest: Crest | None, text: str) -> None:
        """Moves the boundary between a cut and what follows it, along with the axles already counted."""
        self.wrong_uncouplings += 1
        if crest is not None:
            crest.last_parting = None
        self._events.add("wrong-uncoupling", text, cut.listed)
        programme, measuring = cut.programme, self._layout.measuring
        later = self._cuts[self._cuts.index(cut) :]
        on_train = crest.counted.get(measuring, 0) if crest else 0
        axles = sum(each.counted.get(measuring, 0) for each in later) + on_train
        parted = programme.cuts[programme.cuts.index(cut.listed) : programme.gone]
        partings = {each: (each.listed.parted_at_s, each.listed.hump_speed_mps) for each in later}
        for each in later[len(parted) :]:
            self._cuts.remove(each)
        for each, listed in zip(later, parted, strict=False):
            before = each.listed
            listed.on(CutEvent.PARTS)
            listed.parted_at_s, listed.hump_speed_mps = partings[each]
            each.listed, each.weighed = listed, False
            each.counted_at_m.clear()
            keeps_route = listed is before or each.switches_taken
            route = each.route if keeps_route or listed.track is None else self._layout.routes[listed.track]
            each.recast(route, self._surroundings.air_celsius)
            each.estimate = Estimate(each.course, each.estimate.front_m, each.estimate.speed_mps)
            if measuring != self._layout.length_check:
                each.counted[measuring] = min(axles, len(each.course.axles_m))
                axles -= each.counted[measuring]
        if crest is not None and measuring != self._layout.length_check:
            crest.counted[measuring] = axles


def _wagons(count: int) -> str:
    return f"{count} wagon" + "s" * (count != 1)
