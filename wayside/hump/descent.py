"""Everything beyond the crest in one tick: cuts are followed, routed, braked, and handed to the bowl."""

import math
from collections.abc import Sequence

from wayside.equipment import TICK_S, Indications
from wayside.hump.braking.bowl import Bowl
from wayside.hump.braking.radars import Radars
from wayside.hump.braking.retarders import Retarders
from wayside.hump.braking.targets import Targets
from wayside.hump.events import Events
from wayside.hump.physics.layout import Layout
from wayside.hump.physics.rolling_cut import RollingCut
from wayside.hump.physics.surroundings import Surroundings
from wayside.hump.routing.crest import Crest
from wayside.hump.routing.router import Router
from wayside.hump.routing.switches import Switches
from wayside.hump.routing.tracker import Tracker

_REVIEW_EVERY_S = 0.5
_SILENCE_S = 0.55
_LONGEST_RESTART_S = 5.0
_LAST_CHANCE_M = 35.0
_UNKNOWN_EXITS_MPS = {1: 6.8, 2: 4.2, 3: 1.1}
_UNKNOWN_GENTLE_EXIT_MPS = 0.7


class HumpDescent:
    def __init__(self, layout: Layout, events: Events) -> None:
        self._layout, self._events = layout, events
        self.surroundings = Surroundings()
        self.bowl = Bowl(layout, self.surroundings, events)
        self.targets = Targets(self.bowl, self.surroundings)
        self.radars = Radars(layout, events)
        self.retarders = Retarders(layout, events)
        self.switches = Switches(layout, events)
        self.router = Router(layout, self.switches, events, self.room_m, self.bowl.sensor_works)
        self.tracker = Tracker(layout, self.surroundings, events, self._choose)
        self.cuts = self.tracker.cuts
        self.forecasts = 0
        """Counts the times that a cut's way ahead was worked out anew."""
        self.arrivals = 0
        self.news = 0
        """Counts the changes that may bear on the cuts still on the train."""
        self.newly_stalled: RollingCut | None = None
        self.saved_at_s: float | None = None
        """When the indications were read that the restored cuts belong to; None once they have been caught up with."""
        self._track_of_retarder = {r.item: track for track, way in layout.routes.items() for r in way.retarders[-1:]}
        self._now_s = self._heard_s = 0.0
        self._radars_mps: tuple[float | None, ...] = ()
        self._review_s = self._read_at_s = -math.inf
        self._assigned_for: object = None

    def room_m(self, track: int, cut: RollingCut | None) -> float:
        """What a rolling cut is likely to find. For one still on the train, the cuts ahead are taken to close up."""
        start_m = self._layout.routes[track].slope.track_start_m
        ahead = self.cuts[: self.cuts.index(cut)] if cut is not None and cut in self.cuts else self.cuts
        if cut is not None:
            return self.targets.obstacle(self._now_s, track, ahead).likely_m - start_m
        bound = [each for each in ahead if each.route.track == track]
        # Once a cut is aimed, the sensor may show it in place of the wagons beyond.
        aimed = bool(bound) and bound[0].rest_tails_m is not None
        far_m = bound[0].likely_meets_m if aimed else self.bowl.obstacle(self._now_s, track).likely_m
        return far_m - start_m - sum(each.course.length_m for each in bound)

    def _choose(self, cut: RollingCut, tracks: Sequence[int]) -> int:
        return self.router.choose(cut.course.length_m, tracks, cut, cut.programme)

    def sense(self, now_s: float, step_s: float, seen: Indications, is_new: bool, crest: Crest | None) -> None:
        self._now_s = now_s
        self.surroundings.read(step_s, seen.head_wind_mps, seen.air_celsius)
        self.switches.read(now_s, seen)
        if seen.free_m is not self.bowl.free_m:
            self.bowl.read(seen.free_m)
        if self.saved_at_s is not None:
            self._resume(seen.read_at_s - self.saved_at_s - step_s)
        cuts, retarders, counting = self.cuts, self.retarders, self.tracker.counting
        if retarders.active:
            retarders.follow(now_s, step_s)
        for cut in cuts:
            if not cut.stalled:
                braking = retarders.braking(cut, step_s) if retarders.active else 0.0
                cut.estimate.advance(cut.course, step_s, self.surroundings.wind_mps, braking)
        if is_new:
            ignored = self.router.borrowed is not None and not cuts
            if seen.axle_counts is not counting.counts and counting.read(now_s, seen, crest, ignored):
                self.tracker.revision += 1
            if cuts or seen.radars_mps is not self._radars_mps or self.radars.unknown_mps:
                self._radars_mps = seen.radars_mps
                self.radars.read(now_s, seen, cuts, crest)
                self.targets.failed_radars = self.radars.failed
        # With no news from the field, cuts are reckoned on, and none is taken to be late.
        if is_new and seen.read_at_s != self._read_at_s:
            self._heard_s, self._read_at_s = now_s, seen.read_at_s
        if cuts and now_s - self._heard_s < _SILENCE_S:
            self.tracker.watch(now_s, step_s, seen, self.switches.commanded, crest)

    def _resume(self, missed_s: float) -> None:
        self.saved_at_s = None
        is_known = -0.2 <= missed_s <= _LONGEST_RESTART_S
        for cut in list(self.cuts):
            cut.recast(cut.route, self.surroundings.air_celsius)
            if is_known:
                for _ in range(round(missed_s / TICK_S)):
                    cut.estimate.advance(cut.course, TICK_S, self.surroundings.wind_mps, 0.0)
            elif cut.switches_left == len(cut.route.switches):
                # No counter lies ahead to tell where it is, so its retarder brakes it by the radar alone.
                self.bowl.note_wagons(cut.route.track, cut.wagons)
                self.tracker.remove(cut)
                cut.listed.state, cut.listed.track_reached = "unknown", cut.route.track
            else:
                cut.may_be_ahead_m = _LONGEST_RESTART_S * cut.estimate.speed_mps

    def review_soon(self) -> None:
        self._review_s = -math.inf
        self.news += 1

    def review(self, now_s: float, seen: Indications) -> bool:
        """The slower checks. True if they were due."""
        if now_s < self._review_s:
            return False
        self._review_s = now_s + _REVIEW_EVERY_S - 1e-6
        self.tracker.join_caught_up()
        for cut in list(self.cuts):
            if cut.stalled:
                self._review_stalled(cut, seen)
            elif cut.listed.state == "stalled":
                cut.listed.state = "rolling"
        if self.router.review(now_s, seen, self.cuts):
            self._assigned_for = None
            self.news += 1
        for cut in self.cuts:
            closure = self.router.closed.get(cut.route.track)
            reason = closure.reason if closure else "it has no room" if self._lacks_room(cut) else None
            if reason is not None and not cut.stalled:
                # The next switch may be too near to be thrown, but those after it are not.
                route = self.router.divert_rolling(
                    cut, self.tracker.reachable(cut, self._switches_settled(cut)), reason
                )
                if route is not None:
                    self.tracker.send(cut, route)
        return True

    def _lacks_room(self, cut: RollingCut) -> bool:
        """Judged as late as another track can still be chosen, when most is known of the cuts ahead."""
        switches = cut.route.switches
        if not switches or not 0 < switches[-1].start_m - cut.estimate.front_m < _LAST_CHANCE_M:
            return False
        return not self.router.fits(cut.route.track, cut.course.length_m, cut)

    @staticmethod
    def _switches_settled(cut: RollingCut) -> int:
        reach_m = cut.estimate.front_m + 0.3 * cut.estimate.speed_mps
        return max(cut.switches_taken, sum(passage.start_m < reach_m for passage in cut.route.switches))

    def _review_stalled(self, cut: RollingCut, seen: Indications) -> None:
        listed, front_m = cut.listed, cut.estimate.front_m
        if cut.tail_m > cut.route.clear_m and not cut.kept and front_m > cut.course.released_m - 4.0:
            self._arrive(cut)
        elif listed.state != "stalled":
            listed.state = "stalled"
            inside = [r for r in cut.route.retarders if r.start_m < front_m and cut.tail_m < r.end_m]
            where = f"in retarder {self._layout.retarder_name(inside[0].item)}, which is released" if inside else ""
            if cut.tail_m > cut.route.clear_m:
                listed.track_reached = cut.route.track
            if cut.kept:
                text = f"Cut {listed.number} runs too freely for dangerous goods. It is held in the retarder of track"
                self._events.add("cut-kept", f"{text} {cut.route.track}, and needs a locomotive.", listed)
                return
            text = f"Cut {listed.number} has stalled {where or f'about {front_m:.0f} m past the crest'}."
            self._events.add("cut-stalled", text, listed)
            if cut.tail_m < cut.route.clear_m:
                self.newly_stalled = cut
        else:
            start_m, track_m = cut.tail_m - 40.0, cut.route.slope.track_start_m
            under = [s.item for s in cut.route.slope.sections if s.end_m > max(start_m, 0) and s.start_m < track_m - 1]
            if all(seen.occupied[section] is False for section in under):
                self._arrive(cut)

    def act(self, now_s: float, seen: Indications, crest: Crest | None) -> None:
        cuts = self.cuts
        for cut in cuts:
            if cut.estimate.front_m >= cut.next_decision_m or not cut.has_forecast:
                self.targets.decide(now_s, cut, cuts)
                self.forecasts += cut.stages_decided < len(cut.course.exits_m)
        if cuts or self.retarders.active or self.radars.unknown_mps:
            self.retarders.command(now_s, cuts, self._unknown_cuts() if self.radars.unknown_mps else {})
        for cut in cuts:
            if cut.estimate.front_m > cut.course.released_m and now_s - self._heard_s < _SILENCE_S:
                self._arrive(cut)
                break

        programme = crest.programme if crest else None
        situation = (self.tracker.revision, programme and (programme, programme.revision, programme.gone))
        if situation != self._assigned_for:
            self._assigned_for = situation
            coming = programme.coming(2) if programme and self.router.borrowed is None else []
            routes = [self._layout.routes[cut.track] for cut in coming if cut.track is not None]
            self.switches.assign(cuts, routes, self.router.pinned)
        self.switches.work(now_s, seen, cuts, crest, self.tracker.counting.strays_s)

    def _unknown_cuts(self) -> dict[int, tuple[float, float]]:
        """By retarder: the speed of a vehicle that is no known cut and no locomotive, and what to brake it to."""
        router, found = self.router, {}
        for retarder, speed_mps in self.radars.unknown_mps.items() if router.borrowed is None else ():
            position, track = self._layout.yard.retarders[retarder].position, self._track_of_retarder.get(retarder)
            if track not in router.locomotive_tracks:
                gentle = position == 3 and self.bowl.uncovered.get(track or 0)
                found[retarder] = (speed_mps, _UNKNOWN_GENTLE_EXIT_MPS if gentle else _UNKNOWN_EXITS_MPS[position])
        return found

    def _arrive(self, cut: RollingCut) -> None:
        track = cut.route.track
        self.bowl.receive(self._now_s, cut)
        self.tracker.remove(cut)
        self.arrivals += 1
        cut.listed.state = "arrived"
        for listed in (cut.listed, *cut.joined):
            listed.track_reached = track
            self._events.add("cut-arrived", f"Cut {listed.number} is on track {track}.", listed)
