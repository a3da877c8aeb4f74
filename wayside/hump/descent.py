"""Everything beyond the crest in one tick: cuts are followed, routed, braked, and handed to the bowl."""

import math
from collections.abc import Collection, Sequence

from wayside.equipment import TICK_S, Indications
from wayside.hump.braking.bowl import BowlFill
from wayside.hump.braking.doubts import Doubts
from wayside.hump.braking.obedience import Obedience
from wayside.hump.braking.retarders import Retarders
from wayside.hump.braking.stalls import note_blocked
from wayside.hump.braking.targets import Targets
from wayside.hump.braking.weigher import Weigher
from wayside.hump.events import Events
from wayside.hump.physics.layout import Layout
from wayside.hump.physics.rolling_cut import RollingCut
from wayside.hump.physics.surroundings import Surroundings
from wayside.hump.programme import CutEvent, CutState
from wayside.hump.routing.admission import Admission
from wayside.hump.routing.router import Router
from wayside.hump.routing.switches import Switches
from wayside.hump.tracking.crest import Crest
from wayside.hump.tracking.tracker import Tracker
from wayside.hump.tracking.votes import Votes
from wayside.hump.tuning.planner import PLANNER
from wayside.hump.tuning.retarders import RETARDERS
from wayside.hump.tuning.router import ROUTER
from wayside.hump.tuning.tracker import TRACKER
from wayside.safety.humping_check import HumpingCheck


class HumpDescent:
    def __init__(self, layout: Layout, events: Events, check: HumpingCheck, closed: Collection[int]) -> None:
        self._layout, self._events = layout, events
        self.surroundings = Surroundings()
        self.votes = Votes(layout, events, self._stop_humping)
        self.tracker = Tracker(layout, self.surroundings, events, self.votes, self._choose)
        self.cuts, self.radars = self.tracker.cuts, self.tracker.radars
        self.bowl = BowlFill(layout, self.surroundings, events)
        self.weigher = Weigher(layout, events)
        self.doubts = Doubts(layout, events, self.cuts, self._stop_humping)
        self.retarders = Retarders(layout, events, self.doubts.disobeying)
        self._obedience = Obedience(layout, events)
        self.targets = Targets(layout, self.bowl, self.surroundings, self.tracker, self.doubts, self.retarders)
        self.switches = Switches(layout, events)
        self.admission = Admission(layout, check, self.targets, closed)
        self.router = Router(layout, self.admission, self.switches, self.tracker, events)
        self.forecasts = 0
        """Counts the times that a cut's way ahead was worked out anew."""
        self.arrivals = 0
        self.dangers: list[str] = []
        """Reasons to close the hump signal, until the controller has taken them."""
        self._stopped_for: str | None = None
        self.saved_at_s: float | None = None
        """When the indications were read that the restored cuts belong to; None once they have been caught up with."""
        self._track_of_retarder = {r.item: track for track, way in layout.routes.items() for r in way.retarders[-1:]}
        self._heard_s = 0.0
        self._radars_mps: tuple[float | None, ...] = ()
        self._review_s = self._read_at_s = -math.inf
        self._assigned_for: object = None

    @property
    def stops_uncoupling(self) -> str | None:
        """Why no cut that the train can stop before is uncoupled.

        The hump master ends it by opening the signal, but not while the cuts that roll have yet to show what failed.
        """
        return self._stopped_for or self.doubts.awaited()

    @stops_uncoupling.setter
    def stops_uncoupling(self, reason: str | None) -> None:
        self._stopped_for = reason

    def _choose(self, cut: RollingCut, tracks: Sequence[int]) -> int:
        return self.router.choose(tracks, cut.as_listed, cut.programme, cut)

    def _stop_humping(self, reason: str) -> None:
        self.stops_uncoupling = reason
        self.dangers.append(reason)
        self.review_soon()

    def sense(self, now_s: float, step_s: float, seen: Indications, is_new: bool, crest: Crest | None) -> None:
        self.admission.now_s, self.admission.seen = now_s, seen
        self.surroundings.read(step_s, seen.head_wind_mps, seen.air_celsius)
        self.switches.read(now_s, seen)
        self._read_fills(now_s, seen, crest)
        if self.saved_at_s is not None:
            self._resume(seen.read_at_s - self.saved_at_s - step_s)
        cuts, retarders, counting = self.cuts, self.retarders, self.tracker.counting
        if retarders.active:
            retarders.follow(now_s, step_s)
        for cut in cuts:
            if not cut.stalled:
                braking = retarders.braking(cut, step_s) if retarders.active or cut.asked_mps2 else 0.0
                cut.estimate.advance(cut.course, step_s, self.surroundings.wind_mps, braking)
        if is_new:
            ignored = self.router.borrowed is not None and not cuts
            counting.weighed_t += self.weigher.read(now_s, seen)
            if seen.axle_counts is not counting.counts and counting.read(now_s, seen, crest, ignored):
                self.tracker.revision += 1
            if cuts or seen.radars_mps is not self._radars_mps or self.radars.unknown_mps or self.radars.silent:
                self._radars_mps = seen.radars_mps
                self.radars.read(now_s, seen, cuts, crest, self.surroundings)
            self.radars.note_crest_radar(seen)
        if cuts:
            self.doubts.watch(now_s, step_s, self.radars.failed)
        # With no news from the field, cuts are reckoned on, and none is taken to be late.
        if is_new and seen.read_at_s != self._read_at_s:
            self._heard_s, self._read_at_s = now_s, seen.read_at_s
        if max(step_s, now_s - self._heard_s) > TRACKER.silence_s:
            self._obedience.interrupt()
        elif seen.retarder_steps is not None:
            for retarder, step in self._obedience.astray(now_s, retarders.steps, seen.retarder_steps):
                self.doubts.disobeyed(retarder, step)
        if cuts and now_s - self._heard_s < TRACKER.silence_s:
            self.tracker.watch(now_s, step_s, seen, self.switches.commanded, crest)

    def _read_fills(self, now_s: float, seen: Indications, crest: Crest | None) -> None:
        admission, borrowed = self.admission, self.router.borrowed
        if admission.locomotives or admission.at_work or borrowed:
            self.bowl.note_work(
                now_s, [*admission.locomotives, *admission.at_work, *([borrowed.track] if borrowed else [])]
            )
        # Between trains, tracks may be drawn out from their far ends by people whom the server knows nothing of.
        self.bowl.read(now_s, seen, self.cuts, bool(self.cuts or (crest and crest.programme.leading)))

    def _resume(self, missed_s: float) -> None:
        self.saved_at_s = None
        is_known = -0.2 <= missed_s <= TRACKER.longest_restart_s
        for cut in list(self.cuts):
            cut.recast(cut.route, self.surroundings.air_celsius)
            if is_known:
                for _ in range(round(missed_s / TICK_S)):
                    cut.estimate.advance(cut.course, TICK_S, self.surroundings.wind_mps, 0.0)
            elif cut.switches_left == len(cut.route.switches):
                # No counter lies ahead to tell where it is, so its retarder brakes it by the radar alone.
                self.bowl.note_wagons(cut.route.track, cut.wagons)
                self.tracker.remove(cut)
                cut.listed.on(CutEvent.LOST_IN_RESTART)
                cut.listed.track_reached = cut.route.track
            else:
                cut.may_be_ahead_m = TRACKER.longest_restart_s * cut.estimate.speed_mps

    def review_soon(self) -> None:
        self._review_s = -math.inf

    def review(self, now_s: float, seen: Indications, crest: Crest | None) -> bool:
        """The slower checks. True if they were due."""
        just_stalled = any(cut.stalled and cut.listed.state is CutState.ROLLING for cut in self.cuts)
        if now_s < self._review_s and not just_stalled:
            return False
        self._review_s = now_s + ROUTER.review_every_s - 1e-6
        self.tracker.join_caught_up()
        for cut in list(self.cuts):
            if cut.stalled:
                self._review_stalled(cut, seen)
            else:
                cut.listed.on(CutEvent.MOVES)
        self.weigher.compare(self.cuts)
        self.doubts.forget_gone()
        self.router.review(now_s, seen, self.doubts.retarders, crest.front_m if crest and crest.located else math.inf)
        for cut in self.cuts:
            if not cut.stalled and not self.router.steer(cut):
                self._stop_humping(f"no track within reach may take cut {cut.listed.number}")
        note_blocked(self.cuts)
        return True

    def crest_is_clear(self) -> bool:
        """A train that starts again must not run into a cut that crept off as it stopped."""
        slow = (cut for cut in self.cuts if cut.estimate.speed_mps <= PLANNER.outruns_train_mps)
        return all(cut.tail_m > PLANNER.crest_clear_m for cut in slow)

    def _review_stalled(self, cut: RollingCut, seen: Indications) -> None:
        listed, front_m = cut.listed, cut.estimate.front_m
        if cut.tail_m > cut.route.clear_m and not cut.kept and front_m > cut.course.released_m - 4.0:
            self._arrive(cut)
        elif listed.state is not CutState.STALLED:
            listed.on(CutEvent.STOPS)
            inside = [r for r in cut.route.retarders if r.start_m < front_m and cut.tail_m < r.end_m]
            where = f"in retarder {self._layout.retarder_name(inside[0].item)}, which is released" if inside else ""
            if cut.tail_m > cut.route.clear_m:
                listed.track_reached = cut.route.track
            if cut.kept:
                text = f"Cut {listed.number} runs too freely for dangerous goods. It is held in the retarder of track"
                self._events.add("cut-kept", f"{text} {cut.route.track}, and needs a locomotive.", listed)
                return
            text = f"Cut {listed.number} has stalled {where or f'about {front_m:.0f} m past the crest'}."
            if cut.held_in is not None:
                text = f"Cut {listed.number} is held in a retarder, as a stalled cut is in its way."
            self._events.add("cut-stalled", text, listed)
            if cut.tail_m < cut.route.clear_m:
                self._stop_humping(f"cut {listed.number} has stalled among the switches")
        else:
            start_m, track_m = cut.tail_m - 40.0, cut.route.slope.track_start_m
            under = [s.item for s in cut.route.slope.sections if s.end_m > max(start_m, 0) and s.start_m < track_m - 1]
            if all(seen.occupied[section] is False for section in under):
                self._arrive(cut)

    def act(self, now_s: float, seen: Indications, crest: Crest | None) -> None:
        cuts = self.cuts
        if self.retarders.surprised:
            self.retarders.surprised = False
            for cut in cuts:
                cut.decide_anew()
        for cut in cuts:
            if cut.estimate.front_m >= cut.next_decision_m or not cut.has_forecast:
                self.targets.decide(now_s, cut)
                self.forecasts += cut.stages_decided < len(cut.course.exits_m)
        if cuts or self.retarders.active or self.retarders.by_hand or self.radars.unknown_mps:
            self.retarders.command(now_s, cuts, self._unknown_cuts() if self.radars.unknown_mps else {})
        for cut in cuts:
            if cut.estimate.front_m > cut.course.released_m and now_s - self._heard_s < TRACKER.silence_s:
                self._arrive(cut)
                break

        programme, router = crest.programme if crest and self.router.borrowed is None else None, self.router
        # Assigning the switches anew in every tick was measured to add 7 % to the controller's time.
        train = programme and (programme, programme.revision, programme.gone)
        situation = (self.tracker.revision, router.pinned, train)
        if situation != self._assigned_for:
            self._assigned_for = situation
            coming = programme.coming(2) if programme else []
            routes = [self._layout.routes[cut.track] for cut in coming if cut.track is not None]
            self.switches.assign(cuts, routes, router.pinned)
        self.switches.work(now_s, seen, cuts, crest, self.tracker.counting.strays_s)

    def _unknown_cuts(self) -> dict[int, tuple[float, float]]:
        """By retarder: the speed of a vehicle that is no known cut and no locomotive, and what to brake it to."""
        router, found = self.router, {}
        for retarder, speed_mps in self.radars.unknown_mps.items() if router.borrowed is None else ():
            position, track = self._layout.yard.retarders[retarder].position, self._track_of_retarder.get(retarder)
            if track not in self.admission.locomotives | self.admission.at_work:
                gentle = position == 3 and self.bowl.uncovered.get(track or 0)
                exit_mps = RETARDERS.unknown_gentle_exit_mps if gentle else RETARDERS.unknown_exits_mps[position - 1]
                found[retarder] = speed_mps, exit_mps
        return found

    def _arrive(self, cut: RollingCut) -> None:
        track = cut.route.track
        self.bowl.receive(self.admission.now_s, cut)
        self.tracker.remove(cut)
        self.arrivals += 1
        cut.listed.on(CutEvent.ARRIVES)
        for listed in (cut.listed, *cut.joined):
            listed.track_reached = track
            self._events.add("cut-arrived", f"Cut {listed.number} is on track {track}.", listed)
