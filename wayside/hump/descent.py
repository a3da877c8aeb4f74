"""Everything beyond the crest in one tick: cuts are followed, routed, braked, and handed to the bowl."""

import math
from collections.abc import Sequence

from wayside.equipment import Indications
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


class HumpDescent:
    def __init__(self, layout: Layout, events: Events) -> None:
        self._layout, self._events = layout, events
        self.surroundings = Surroundings()
        self.bowl = Bowl(layout, self.surroundings, events)
        self.targets = Targets(self.bowl, self.surroundings)
        self.radars = Radars(layout, events)
        self.retarders = Retarders(layout, events)
        self.switches = Switches(layout, events)
        self.router = Router(layout, self.switches, events, self.room_m)
        self.tracker = Tracker(layout, self.surroundings, events, self._choose)
        self.cuts = self.tracker.cuts
        self.forecasts = 0
        """Counts the times that a cut's way ahead was worked out anew."""
        self.arrivals = 0
        self.newly_stalled: RollingCut | None = None
        self.brakes_unknown_cuts = False
        self._now_s = 0.0
        self._review_s = -math.inf
        self._assigned_for: object = None

    def room_m(self, track: int, cut: object) -> float:
        ahead = self.cuts[: self.cuts.index(cut)] if isinstance(cut, RollingCut) and cut in self.cuts else self.cuts
        return self.targets.obstacle(self._now_s, track, ahead).rest_m - self._layout.routes[track].slope.track_start_m

    def _choose(self, cut: RollingCut, tracks: Sequence[int]) -> int:
        return self.router.choose(cut.course.length_m, tracks, cut, cut.programme)

    def sense(self, now_s: float, step_s: float, seen: Indications, is_new: bool, crest: Crest | None) -> None:
        self._now_s = now_s
        self.surroundings.read(step_s, seen.head_wind_mps, seen.air_celsius)
        self.switches.read(now_s, seen)
        if seen.free_m is not self.bowl.free_m:
            self.bowl.read(seen.free_m)
        retarders, wind_mps = self.retarders, self.surroundings.wind_mps
        retarders.follow(now_s, step_s)
        for cut in self.cuts:
            if not cut.stalled:
                cut.estimate.advance(cut.course, step_s, wind_mps, retarders.braking(cut, step_s))
        if is_new:
            if self.tracker.counting.read(
                now_s, seen, crest, ignored=self.router.borrowed is not None and not self.cuts
            ):
                self.tracker.revision += 1
            train_front_m = crest.front_m if crest and crest.programme.leading else -math.inf
            self.radars.read(now_s, seen, self.cuts, train_front_m)
            self.targets.failed_radars = self.radars.failed
        self.tracker.watch(now_s, step_s, seen, self.switches.commanded, crest)

    def review_soon(self) -> None:
        self._review_s = -math.inf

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
        for cut in self.cuts if self.router.closed else ():
            if cut.route.track in self.router.closed:
                # The next switch may be too near to be thrown, but those after it are not.
                route = self.router.divert_rolling(cut, self.tracker.reachable(cut, self._switches_settled(cut)))
                if route is not None:
                    self.tracker.send(cut, route)
        return True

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
        unknown_mps = self.radars.unknown_mps if self.brakes_unknown_cuts and self.router.borrowed is None else {}
        self.retarders.command(now_s, cuts, unknown_mps)
        for cut in cuts:
            if cut.estimate.front_m > cut.course.released_m:
                self._arrive(cut)
                break

        programme = crest.programme if crest else None
        situation = (self.tracker.revision, programme and (programme, programme.revision, programme.gone))
        if situation != self._assigned_for:
            self._assigned_for = situation
            coming = programme.coming(2) if programme and self.router.borrowed is None else []
            routes = [self._layout.routes[cut.track] for cut in coming if cut.track is not None]
            self.switches.assign(cuts, routes, self.router.pinned)
        if not self.brakes_unknown_cuts:
            self.switches.work(now_s, seen, cuts, crest, self.tracker.counting.strays_s)

    def _arrive(self, cut: RollingCut) -> None:
        track = cut.route.track
        self.bowl.receive(self._now_s, cut, cut.meets_m)
        self.tracker.remove(cut)
        self.arrivals += 1
        cut.listed.state = "arrived"
        for listed in (cut.listed, *cut.joined):
            listed.track_reached = track
            self._events.add("cut-arrived", f"Cut {listed.number} is on track {track}.", listed)
