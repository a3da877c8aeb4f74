"""The hump controller. It does no I/O: the wayside server ticks it with indications and applies its output."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

from wayside.equipment import TICK_S, Indications, UncouplerDisplay
from wayside.hump.breakup import Breakup, BreakupState
from wayside.hump.model import HumpEvent, HumpOutput, HumpRefusal, Pusher, PushLack, RoutingMode
from wayside.hump.panel import HumpPanel
from wayside.hump.records.report import executed_humping, hump_view, waits_for
from wayside.hump.records.saved import restore_state, saved_state
from wayside.hump.routing.admission import EFFECTS, Bar, Protection
from wayside.hump.signal import Facts
from wayside.hump.tracking.display import DisplayCheck
from wayside.hump.tracking.forks import WayWatch
from wayside.safety.humping_check import SiteRules
from yard.graph import Graph
from yard.locomotives.model import LocomotiveType
from yard.model import Aspect
from yard.trains.model import SortingList

_LONGEST_STEP_S = 2.0
_MOST_PARTINGS_AT_ONCE = 10
_NO_DISPLAY = UncouplerDisplay()


class HumpController(HumpPanel):
    """The hump master's commands are those of `HumpPanel`."""

    def __init__(
        self,
        graph: Graph,
        rules: SiteRules | None = None,
        *,
        waits_for_room: bool = False,
        closed: Collection[int] = (),
    ) -> None:
        """`closed` is the station's own set of closed sections, and changes with it."""
        super().__init__(graph, rules, closed)
        self.router.waits_for_room = waits_for_room
        self.switches = frozenset(self.layout.switches)
        """The switches that this controller alone throws."""
        self._own_signal = graph.signal_index[self.layout.hump.signal]
        self._output = HumpOutput(retarder_steps=self.descent.retarders.steps)
        self._saved: tuple[object, ...] = ()
        self._forecasts = self._switch_failures = 0
        self.wagons_before = 0
        """What is left of a train is loaded as a list of its own, but the uncoupler counts from its first wagon."""
        self._display_check = DisplayCheck(self.events)
        self._way: WayWatch | None = None

    @property
    def way_misleads(self) -> bool:
        """The movement on the borrowed route has taken a wrong leg. It must go back the way that it came."""
        return self._way is not None and self._way.misled_by is not None

    @property
    def rolling(self) -> int:
        """Cuts that are moving between the crest and their bowl tracks."""
        return sum(not cut.stalled for cut in self.descent.cuts)

    @property
    def awaited_tracks(self) -> set[int]:
        """Those to which a cut is on its way."""
        return {cut.route.track for cut in self.descent.cuts if not cut.stalled}

    @property
    def full_track(self) -> int | None:
        """The train waits at a cut for which this track has no room."""
        if self.humping is None or (hold := self.humping.hold) is None or hold.cause != "full-track":
            return None
        return hold.cut.track if hold.cut is self.humping.programme.leading else None

    def load(
        self,
        train: SortingList,
        locomotive: LocomotiveType,
        from_track: str | None = None,
        shoes: Mapping[str, int] | None = None,
    ) -> None:
        """`shoes` are the register's confirmed counts by track; without them, standing wagons count as secured."""
        if self.humping is not None and self.humping.programme.leading is not None:
            raise HumpRefusal(f"{self.humping.programme.train.name} has not been humped to its end.")
        if not train.cuts:
            raise HumpRefusal("The train has no wagons.")
        for cut in train.cuts:
            if cut.track not in self.layout.routes:
                raise HumpRefusal(f"Cut {cut.number} is for track {cut.track}, which this yard does not have.")
        known = Protection(dict(self.descent.bowl.free_m), shoes, self.descent.surroundings.mean_wind_mps)
        by_track = {cut.track: [each for each in train.cuts if each.track == cut.track] for cut in train.cuts}
        found = [(t, each) for t in by_track for each in self.admission.objections(t, by_track[t], protection=known)]
        if refused := [objection.advice for _, objection in found if EFFECTS[objection.bar].refuses_train]:
            raise HumpRefusal(" ".join(refused))
        self.unload()
        self.admission.protection = known
        self.humping = Breakup(self.layout, self.descent, self.events, train, locomotive, from_track)
        self.humping.set_speed.tempo = self.tempo
        if self.router.mode in (RoutingMode.TYPED, RoutingMode.CUT_BY_CUT):
            for listed in self.humping.programme.cuts:
                listed.track = None
        self.changed()
        self.events.add("hump-train-loaded", f"{train.name}: {len(train.cuts)} cuts, {len(train.wagons)} wagons.")
        for track in sorted(track for track, objection in found if objection.bar is Bar.NO_ROOM and known.free_m):
            length_m, room_m = sum(cut.length_m for cut in by_track[track]), self.admission.room_m(track)
            text = f"Track {track} has {room_m:.0f} m of room for {length_m:.0f} m of wagons."
            self.events.add("track-short-of-room", text)

    def unload(self) -> None:
        """Gives up the train. Cuts that are rolling are still routed and braked."""
        if self.humping is not None:
            # A train that never sent a cut does not displace one whose cuts may still roll.
            if self.humping.programme.gone or self.previous is None:
                self.previous = self.humping
            self.humping = None
            self.revision += 1

    def tick(self, now_s: float, seen: Indications, pusher: Pusher | None) -> HumpOutput:
        if not seen.axle_counts and self.seen is None:
            # Nothing has been read from the field yet, and its running counts must not be taken as zero.
            return self._show(now_s, None)
        step_s = TICK_S if self.seen is None else min(max(now_s - self.now_s, 1e-3), _LONGEST_STEP_S)
        is_new, self.seen, self.now_s = seen is not self.seen, seen, now_s
        descent, humping = self.descent, self.humping
        crest = humping.crest if humping else None
        if crest is not None:
            crest.follow(pusher)
        descent.sense(now_s, step_s, seen, is_new, crest)
        descent.tracker.counting.note_reading(seen.read_at_s)
        self._watch_switches(now_s, seen)
        if seen.partings != self.partings:
            self._part(now_s, seen.partings)
        if humping is not None:
            self._display_check.read(now_s, seen)
        needs_pins = humping is not None and humping.programme.leading is not None and humping.set_down is None
        self.signal.lacks_display = needs_pins and self._display_check.has_failed
        if fault := self.signal.fault(now_s, seen, descent.switches):
            self.signal.close(fault)
        if descent.review(now_s, seen, crest):
            self._review(now_s, seen)
        descent.act(now_s, seen, crest)
        return self._show(now_s, pusher)

    def _watch_switches(self, now_s: float, seen: Indications) -> None:
        descent = self.descent
        if self._way is not None and self._way.misled_by is None:
            self._way.watch(now_s, seen)
            if self._way.misled_by is not None:
                descent.tracker.misled_by.append(self._way.misled_by)
        while descent.tracker.misled_by:
            self.router.withdraw(descent.tracker.misled_by.pop())
            self.changed()
        if descent.switches.failures != self._switch_failures:
            self._switch_failures = descent.switches.failures
            descent.review_soon()

    def _part(self, now_s: float, partings: int) -> None:
        before, self.partings = self.partings, partings
        humping = self.humping
        if before is None or humping is None or humping.set_down is not None or self.router.borrowed:
            return
        for _ in range(partings - before if partings - before <= _MOST_PARTINGS_AT_ONCE else 0):
            humping.partings.hear_report(now_s)

    def _review(self, now_s: float, seen: Indications) -> None:
        descent, humping = self.descent, self.humping
        while descent.dangers:
            self.signal.close(descent.dangers.pop(0))
        progress = None
        if humping is not None:
            humping.review(now_s, seen, self._fixed_mps() is None)
            if (overdue := humping.overdue_cut(now_s, seen)) is not None:
                self.signal.close(f"cut {overdue.number} has not parted from the train")
            if descent.forecasts != self._forecasts:
                self._forecasts = descent.forecasts
                humping.set_speed.ask_correction()
            progress = (humping.programme.gone, humping.programme.revision, humping.shut_pin.must_draw_back)
        saved = (progress, descent.arrivals, descent.doubts.revision, self.signal.latched)
        if saved != self._saved:
            self._saved = saved
            self.revision += 1

    def _fixed_mps(self) -> float | None:
        by_hand = self.signal.by_hand
        return self.constant_mps if by_hand is None else self.signal.speeds_mps.get(by_hand)

    def _show(self, now_s: float, pusher: Pusher | None) -> HumpOutput:
        descent, humping, signal = self.descent, self.humping, self.signal
        speeds = humping.speeds(self._fixed_mps()) if humping else None
        leading = humping.programme.leading if humping else None
        finished = humping is not None and leading is None
        if finished and not self._output.finished and signal.by_hand in signal.speeds_mps:
            signal.by_hand = Aspect.STOP
        facts = Facts(
            humping.state if humping else BreakupState.FINISHED,
            PushLack.LOCOMOTIVE if pusher is None else None if pusher.route_set else pusher.lack,
            planned=speeds is not None,
            crest_clear=signal.is_open or descent.crest_is_clear(),
            cut_loose=humping is not None and humping.crest.loose,
            cut_rolls_back=humping is not None and humping.crest.rolls_back,
            way_asked=self.router.borrowed is not None,
            way_set=self._borrowed_route_is_set(),
            shown=self.seen.aspects[self._own_signal] if self.seen else None,
        )
        aspect = signal.work(now_s, facts)
        speeds = speeds if aspect is None else None
        output = HumpOutput(
            aspect=(signal.by_hand or speeds.aspect) if speeds else aspect or Aspect.STOP,
            set_speed_mps=speeds.set_mps if speeds else 0.0,
            steps=speeds.steps if speeds else (),
            humping=humping is not None and humping.under_way,
            switches=descent.switches.driven,
            retarder_steps=descent.retarders.steps,
            uncoupler=self._display(now_s, humping) if humping else _NO_DISPLAY,
            announcements=signal.announcements,
            wagons_gone=humping.programme.wagons_gone if humping else 0,
            leading_track=leading.track if leading else None,
            set_down=humping.set_down if humping else None,
            finished=finished,
        )
        if output != self._output:
            self._output = output
        return self._output

    def _display(self, now_s: float, humping: Breakup) -> UncouplerDisplay:
        display = humping.display
        if self.wagons_before and display.next_cuts:
            display = replace(display, wagons_gone=display.wagons_gone + self.wagons_before)
        return self._display_check.send(now_s, display, self.wagons_before + len(humping.programme.wagons))

    def waits_for(self) -> dict[str, Any] | None:
        """Why the set speed is zero at this moment. None while humping runs, or there is no train."""
        return waits_for(self)

    def take_events(self) -> list[HumpEvent]:
        return self.events.take()

    def borrow_route(self, track: int) -> bool:
        """Asks for the way to a bowl track, for a locomotive. True once it is set and locked; ask every tick."""
        router, admission, route = self.router, self.admission, self.route_to(track)
        if router.borrowed is None:
            if track in admission.fences:
                raise HumpRefusal(f"Track {track} is fenced.")
            for switch in self.descent.switches.misleading.intersection(route.by_switch, admission.by_hand):
                raise HumpRefusal(f"Switch {self.layout.switch_name(switch)} has not been given back to the system.")
            self._refuse_barred_set_down(track)
            in_the_way = [cut for cut in self.descent.cuts if not cut.stalled or cut.route.track != track]
            if self.signal.is_open or self.rolling or (in_the_way and admission.objections(track)):
                return False
            if router.mode is RoutingMode.HAND or not admission.by_hand.keys().isdisjoint(route.by_switch):
                self.give_switches_back(route.by_switch)
            router.borrowed = route
            for cut in self.descent.cuts:
                cut.kept = cut.kept and cut.route is not route
            self.changed()
        elif router.borrowed is not route:
            raise HumpRefusal(f"The way to track {router.borrowed.track} is locked for a locomotive.")
        is_set = self._borrowed_route_is_set()
        if is_set and self._way is None:
            self.descent.switches.in_use, self._way = route.by_switch, WayWatch(route, self.descent.tracker.legs)
        return is_set and not self.way_misleads

    def _refuse_barred_set_down(self, track: int) -> None:
        humping = self.humping
        if humping is not None and humping.set_down is not None and humping.set_down.track == track:
            cuts = [humping.programme.as_listed(cut) for cut in humping.programme.coming(1)]
            for objection in self.admission.objections(track, cuts):
                if EFFECTS[objection.bar].bars_set_down:
                    raise HumpRefusal(f"Track {track} cannot take the cut, as {objection.reason}.")

    def _borrowed_route_is_set(self) -> bool:
        route = self.router.borrowed
        return route is not None and self.seen is not None and self.descent.switches.lie_for(route)

    def return_route(self) -> None:
        """The locomotive and its wagons are behind the crest again, or wholly on the bowl track."""
        router = self.router
        if router.borrowed is not None:
            self.descent.bowl.forget_rolling(router.borrowed.track)
            router.borrowed, self._way, self.descent.switches.in_use = None, None, {}
            if self.humping is not None:
                self.humping.crest.counted.clear()
            self.changed()

    def set_down_done(self) -> None:
        if self.humping is not None:
            self.humping.finish_set_down()
            self.changed()

    def set_locomotive_tracks(self, tracks: frozenset[int], at_work: frozenset[int] = frozenset()) -> None:
        """`at_work` are the tracks that are being drawn out, or given a barrier group."""
        admission = self.admission
        if (tracks, at_work) != (admission.locomotives, admission.at_work):
            admission.locomotives, admission.at_work = tracks, at_work
            self.descent.review_soon()

    def view(self) -> dict[str, Any]:
        """For the console."""
        return hump_view(self, self._output)

    def record(self) -> dict[str, Any]:
        """The executed humping of the present train, or else of the last. Empty if there has been none."""
        humping = self.humping or self.previous
        return executed_humping(humping.programme) if humping else {}

    def state(self) -> dict[str, Any]:
        """What must survive a restart. `revision` counts up when it changes."""
        return saved_state(self)

    def restore(self, state: Mapping[str, Any]) -> None:
        """Call it on a new controller. A humping that was under way waits for the hump master."""
        restore_state(self, state)
