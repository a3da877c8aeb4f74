"""The hump controller. It does no I/O: the wayside server ticks it with indications and applies its output."""

from collections.abc import Mapping
from typing import Any

from wayside.equipment import TICK_S, Indications, UncouplerDisplay
from wayside.hump.desk import HumpDesk
from wayside.hump.humping import Humping
from wayside.hump.model import HumpEvent, HumpOutput, HumpRefusal, Pusher, RoutingMode
from wayside.hump.records.report import executed_humping, hump_view
from wayside.hump.records.saved import restore_state, saved_state
from wayside.safety.humping_check import HumpingCheck, SiteRules
from yard.graph import Graph
from yard.locomotives.model import LocomotiveType
from yard.model import Aspect
from yard.trains.model import SortingList

_LONGEST_STEP_S = 2.0
_MOST_PARTINGS_AT_ONCE = 10
_NO_DISPLAY = UncouplerDisplay()


class HumpController(HumpDesk):
    """The hump master's commands are those of `HumpDesk`."""

    def __init__(self, graph: Graph, rules: SiteRules | None = None, *, waits_for_room: bool = False) -> None:
        super().__init__(graph)
        self.descent.router.waits_for_room = waits_for_room
        self.switches = frozenset(self.layout.switches)
        """The switches that this controller alone throws."""
        self._check = HumpingCheck(self.layout.descents, rules)
        self._output = HumpOutput(retarder_steps=self.descent.retarders.steps)
        self._shown: tuple[object, ...] = ()
        self._saved: tuple[object, ...] = ()
        self._forecasts = 0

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
        cut = self.descent.router.short_of_room
        return cut.track if cut and self.humping and cut is self.humping.programme.leading else None

    def refusal(self, train: SortingList, shoes: Mapping[str, int] | None = None) -> str | None:
        """Why a train may not be humped onto the bowl as it is now."""
        if not train.cuts:
            return "The train has no wagons."
        for cut in train.cuts:
            if cut.track not in self.layout.routes:
                return f"Cut {cut.number} is for track {cut.track}, which this yard does not have."
        wind_mps = self.descent.surroundings.mean_wind_mps
        refusals = self._check.refusals(train, self.descent.bowl.free_m, shoes, wind_mps)
        return " ".join(refusal.text for refusal in refusals) or None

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
        if (reason := self.refusal(train, shoes)) is not None:
            raise HumpRefusal(reason)
        self.begin(Humping(self.layout, self.descent, self.events, train, locomotive, from_track))
        self.events.add("hump-train-loaded", f"{train.name}: {len(train.cuts)} cuts, {len(train.wagons)} wagons.")
        for track in sorted({cut.track for cut in train.cuts}):
            length_m, room_m = sum(c.length_m for c in train.cuts if c.track == track), self.descent.room_m(track, None)
            if length_m > room_m and self.descent.bowl.free_m:
                text = f"Track {track} has {room_m:.0f} m of room for {length_m:.0f} m of wagons."
                self.events.add("track-short-of-room", text)

    def unload(self) -> None:
        """Gives up the train. Cuts that are rolling are still routed and braked."""
        if self.humping is not None:
            self.retire()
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
        if seen.partings != self.partings:
            self._part(now_s, seen.partings)
        undetected = descent.switches.undetected_since_s
        if (undetected or seen.trailed or not seen.main_power) and (
            fault := self.signal.fault(now_s, seen, undetected)
        ):
            self.signal.close(fault)
        if descent.review(now_s, seen):
            self._review(now_s, seen)
        descent.act(now_s, seen, crest)
        return self._show(now_s, pusher)

    def _part(self, now_s: float, partings: int) -> None:
        before, self.partings = self.partings, partings
        humping = self.humping
        if before is None or humping is None or humping.set_down is not None or self.descent.router.borrowed:
            return
        for _ in range(partings - before if partings - before <= _MOST_PARTINGS_AT_ONCE else 0):
            humping.part(now_s)

    def _review(self, now_s: float, seen: Indications) -> None:
        descent, humping = self.descent, self.humping
        if descent.newly_stalled is not None:
            self.signal.close(f"cut {descent.newly_stalled.listed.number} has stalled among the switches")
            descent.newly_stalled = None
        progress = None
        if humping is not None:
            humping.review(now_s, seen, self._fixed_mps() is None)
            if (overdue := humping.overdue_cut()) is not None:
                self.signal.close(f"cut {overdue.number} has not parted from the train")
            if descent.forecasts != self._forecasts:
                self._forecasts = descent.forecasts
                humping.pace.ask_correction()
            progress = (humping.programme.gone, humping.programme.revision)
        saved = (progress, descent.arrivals, self.signal.latched)
        if saved != self._saved:
            self._saved = saved
            self.revision += 1

    def _fixed_mps(self) -> float | None:
        by_hand = self.signal.by_hand
        return self.constant_mps if by_hand is None else self.signal.speeds_mps.get(by_hand)

    def _show(self, now_s: float, pusher: Pusher | None) -> HumpOutput:
        descent, humping, signal = self.descent, self.humping, self.signal
        leading = humping.programme.leading if humping else None
        aspect, is_open = Aspect.STOP, False
        if humping is not None and leading is not None:
            paced = humping.pace_train(self._fixed_mps())
            allowed = signal.latched is None and (signal.by_hand is None or signal.by_hand in signal.speeds_mps)
            if (
                paced
                and allowed
                and pusher
                and pusher.route_set
                and not humping.stopping
                and not descent.router.borrowed
            ):
                is_open = self._output.set_speed_mps > 0 or humping.crest_is_clear()
        elif humping is not None and signal.by_hand in signal.speeds_mps and not self._output.finished:
            signal.by_hand = Aspect.STOP
        if descent.router.borrowed is not None:
            closed = signal.latched is not None or signal.stopped_by_person
            aspect = Aspect.WHITE if self.borrowed_route_is_set() and not closed else Aspect.STOP
        elif signal.by_hand is Aspect.BACK or (signal.by_hand is Aspect.WHITE and signal.latched is None):
            aspect = signal.by_hand
        signal.announce(now_s, is_open)
        train = humping and (
            humping,
            humping.set_mps,
            humping.steps,
            humping.pace.humping,
            humping.display,
            humping.set_down,
        )
        gone = humping.programme.wagons_gone if humping else 0
        switches, steps = descent.switches.commanded, descent.retarders.steps
        shown = (
            aspect,
            is_open,
            signal.by_hand,
            train,
            gone,
            leading and leading.track,
            switches,
            steps,
            signal.announcements,
        )
        if shown == self._shown:
            return self._output
        self._shown = shown
        if humping is not None and is_open:
            aspect = signal.by_hand or signal.aspect_for(humping.humping_mps)
        self._output = HumpOutput(
            aspect=aspect,
            set_speed_mps=humping.set_mps if humping and is_open else 0.0,
            steps=humping.steps if humping and is_open else (),
            humping=humping is not None and humping.pace.humping,
            switches=switches,
            retarder_steps=steps,
            uncoupler=humping.display if humping else _NO_DISPLAY,
            announcements=signal.announcements,
            wagons_gone=gone,
            leading_track=leading.track if leading else None,
            set_down=humping.set_down if humping else None,
            finished=humping is not None and leading is None,
        )
        return self._output

    def take_events(self) -> list[HumpEvent]:
        return self.events.take()

    def borrow_route(self, track: int) -> bool:
        """Asks for the way to a bowl track, for a locomotive. True once it is set and locked; ask every tick."""
        router = self.descent.router
        route = self.route_to(track)
        if router.borrowed is None:
            if track in router.fences:
                raise HumpRefusal(f"Track {track} is fenced.")
            in_the_way = [cut for cut in self.descent.cuts if not cut.stalled or cut.route.track != track]
            if self._output.set_speed_mps > 0 or self.rolling or (in_the_way and track in router.closed):
                return False
            if router.mode is RoutingMode.HAND or not router.by_hand.keys().isdisjoint(route.by_switch):
                self.give_switches_back(route.by_switch)
            router.borrowed = route
            for cut in self.descent.cuts:
                cut.kept = cut.kept and cut.route is not route
            self.changed()
        elif router.borrowed is not route:
            raise HumpRefusal(f"The way to track {router.borrowed.track} is locked for a locomotive.")
        return self.borrowed_route_is_set()

    def borrowed_route_is_set(self) -> bool:
        route = self.descent.router.borrowed
        return route is not None and self.seen is not None and self.descent.switches.lie_for(route)

    def return_route(self) -> None:
        """The locomotive and its wagons are behind the crest again, or wholly on the bowl track."""
        router = self.descent.router
        if router.borrowed is not None:
            self.descent.bowl.forget_rolling(router.borrowed.track)
            router.borrowed = None
            if self.humping is not None:
                self.humping.crest.counted.clear()
            self.changed()

    def set_down_done(self) -> None:
        if self.humping is not None:
            self.humping.finish_set_down()
            self.changed()

    def set_locomotive_tracks(self, tracks: frozenset[int]) -> None:
        known = tracks.intersection(self.layout.routes)
        if known != self.descent.router.locomotive_tracks:
            self.descent.router.locomotive_tracks = known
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
