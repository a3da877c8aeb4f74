"""The hump master's panel: the commands, each refused with its reason where it is not allowed."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from itertools import zip_longest

from wayside.equipment import Indications
from wayside.hump.breakup import Breakup
from wayside.hump.descent import HumpDescent
from wayside.hump.events import Events
from wayside.hump.model import HumpRefusal, RoutingMode, Tempo
from wayside.hump.physics.layout import Layout, Route
from wayside.hump.physics.rolling_cut import RollingCut
from wayside.hump.programme import CUTS_SHOWN, CutState
from wayside.hump.signal import HumpSignal
from wayside.safety.humping_check import HumpingCheck, SiteRules
from yard.graph import Graph
from yard.model import Aspect
from yard.trains.model import Cut, Mark
from yard.units import kmh

_MOST_TYPED = 200
_SLOWEST_KMH, _FASTEST_KMH = 1.0, 15.0


class HumpPanel:
    def __init__(self, graph: Graph, rules: SiteRules | None, closed: Collection[int]) -> None:
        self.layout = Layout(graph)
        self.events = Events()
        self.descent = HumpDescent(self.layout, self.events, HumpingCheck(self.layout.descents, rules), closed)
        self.admission, self.router = self.descent.admission, self.descent.router
        self.fences_requested: set[int] = set()
        self.signal = HumpSignal(self.layout, self.events)
        self.humping: Breakup | None = None
        self.previous: Breakup | None = None
        self.tempo = Tempo.LIMIT
        self.constant_mps: float | None = None
        self.revision = 0
        self.seen: Indications | None = None
        self.now_s = 0.0
        self.partings: int | None = None

    def changed(self) -> None:
        self.revision += 1
        self.descent.review_soon()

    def route_to(self, track: int) -> Route:
        if track not in self.layout.routes:
            raise HumpRefusal(f"There is no bowl track {track}.")
        return self.layout.routes[track]

    @property
    def cut_to_draw_back(self) -> int | None:
        """It is over the crest with its pin shut."""
        leading = self.humping.programme.leading if self.humping and self.humping.shut_pin.must_draw_back else None
        return leading.number if leading else None

    def set_signal(self, aspect: Aspect | None) -> None:
        """None leaves the signal to the system. Anything but STOP also ends a closing that the system latched."""
        signal = self.signal
        if aspect is not Aspect.STOP and aspect is not Aspect.BACK:
            if self.seen is not None and (fault := signal.fault(self.now_s, self.seen, self.descent.switches)):
                raise HumpRefusal(f"The hump signal cannot open, as {fault}.")
            if (cut := self.cut_to_draw_back) is not None:
                raise HumpRefusal(
                    f"Cut {cut} has not parted. Show back on the hump signal, until it is on the rise again."
                )
            if aspect is Aspect.WHITE and self.descent.cuts:
                raise HumpRefusal("No locomotive may cross the crest while cuts are on their way.")
            if aspect is not None and aspect is not Aspect.WHITE:
                if aspect not in signal.speeds_mps:
                    raise HumpRefusal(f"The site's scale has no {aspect} aspect.")
                self._refuse_during_dangerous_goods()
            signal.latched = self.descent.stops_uncoupling = None
        signal.by_hand, signal.stopped_by_person = aspect, aspect is Aspect.STOP
        self.changed()

    def set_tempo(self, tempo: Tempo) -> None:
        self.tempo = Tempo(tempo)
        if self.humping is not None:
            self.humping.set_speed.tempo = self.tempo
        self.changed()

    def set_constant_speed(self, speed_mps: float | None) -> None:
        """The speed is held as given, whatever it does to the intervals. None goes back to the plan."""
        if speed_mps is not None and not _SLOWEST_KMH - 1e-9 <= kmh(speed_mps) <= _FASTEST_KMH + 1e-9:
            raise HumpRefusal(f"The humping speed must be from {_SLOWEST_KMH:g} to {_FASTEST_KMH:g} km/h.")
        if speed_mps is not None:
            self._refuse_during_dangerous_goods()
        self.constant_mps = speed_mps
        self.changed()

    def set_routing_mode(self, mode: RoutingMode) -> None:
        router, mode = self.router, RoutingMode(mode)
        if mode is router.mode:
            return
        if mode is RoutingMode.HAND:
            self._refuse_during_dangerous_goods()
        if router.mode is RoutingMode.HAND:
            self.admission.by_hand.clear()
        router.mode = mode
        router.typed.clear()
        if self.humping is not None:
            programme = self.humping.programme
            # A cut whose pin may be out already keeps its track.
            pulled = self.humping.under_way and mode is not RoutingMode.PROGRAMME
            for cut in programme.cuts[programme.gone + pulled :]:
                cut.track = None if mode in (RoutingMode.TYPED, RoutingMode.CUT_BY_CUT) else cut.listed_track
            programme.revision += 1
        self.changed()

    def type_tracks(self, tracks: Sequence[int]) -> None:
        """Gives tracks, in order, to the cuts that have none."""
        router = self.router
        if router.mode not in (RoutingMode.TYPED, RoutingMode.CUT_BY_CUT):
            raise HumpRefusal(f"Tracks are not typed in the routing mode {router.mode}.")
        programme = self.humping.programme if self.humping else None
        without = [cut for cut in programme.cuts[programme.gone :] if cut.track is None] if programme else []
        if router.mode is RoutingMode.CUT_BY_CUT:
            if len(tracks) != 1:
                raise HumpRefusal("Cut by cut, one track is given at a time.")
            if programme is None or not without or without[0] not in programme.coming(CUTS_SHOWN):
                raise HumpRefusal("None of the next cuts is waiting for a track.")
        if len(router.typed) + len(tracks) > (len(without) if programme and programme.leading else _MOST_TYPED):
            raise HumpRefusal("More tracks are given than there are cuts without one.")
        cuts = [programme.as_listed(cut) for cut in without[: len(tracks)]] if programme else []
        for track, as_listed in zip_longest(tracks, cuts):
            self._refuse_barred(track, as_listed)
        router.typed.extend(tracks)
        if programme is not None:
            for cut in without[: len(router.typed)]:
                cut.track = router.typed.popleft()
            programme.revision += 1
        self.changed()

    def reroute(self, cut: int, track: int) -> None:
        """Allowed until the cut reaches the measuring section, or a locomotive has its way to set the cut down."""
        route, descent = self.route_to(track), self.descent
        humping = self.humping
        parts = [each for each in humping.programme.cuts if each.number == cut] if humping else []
        if humping is None or not parts:
            raise HumpRefusal(f"The train has no cut {cut}.")
        if descent.router.mode is RoutingMode.HAND:
            raise HumpRefusal("The switches are worked by hand, so cuts go wherever they lead.")
        listed, programme = parts[-1], humping.programme
        rolling = next((each for each in descent.cuts if each.listed is listed), None)
        counted = rolling.counted if rolling else humping.crest.counted if listed is programme.leading else {}
        # A train that has stopped with a held cut in the measuring section can still be given a way for it.
        held = humping.hold is not None and humping.hold.cut is listed and not counted.get(self.layout.length_check)
        to_set_down = humping.set_down if listed is programme.leading else None
        if (counted.get(self.layout.measuring) and not (held or to_set_down)) or (
            listed.state is not CutState.WAITING and rolling is None
        ):
            raise HumpRefusal(f"Cut {cut} has reached the measuring section, so its route cannot change.")
        if to_set_down is not None and self.router.borrowed is not None:
            raise HumpRefusal(f"Cut {cut} is being set down.")
        if rolling is not None or listed is programme.leading:
            self._refuse_during_dangerous_goods()
        self._refuse_barred(track, programme.as_listed(listed), rolling)
        listed.track = track
        if to_set_down is not None:
            humping.set_down = replace(to_set_down, track=track)
        listed.deviations.append(f"The hump master sent it to track {track}.")
        programme.revision += 1
        if rolling is not None:
            descent.tracker.send(rolling, route)
        self.events.add("cut-rerouted", f"Cut {cut} now goes to track {track}.", listed)
        self.changed()

    def throw_switch(self, switch: str, position: int | None) -> None:
        """The switch stays so, whatever the cuts need, until None gives it back to the system."""
        descent, router = self.descent, self.router
        index = self.layout.graph.switch_index.get(switch)
        if index is None or index not in self.layout.switches:
            raise HumpRefusal(f"{switch!r} is not a switch between the crest and the bowl.")
        if position is None:
            self.give_switches_back([index])
            return
        ways = {route.by_switch[index].position for route in self.layout.routes.values() if index in route.by_switch}
        if position not in ways:
            raise HumpRefusal(f"Position {position} of switch {switch} leads no cut to the bowl.")
        self._refuse_during_dangerous_goods()
        if router.locked.get(index, position) != position:
            raise HumpRefusal(f"Switch {switch} is locked to protect a closed track.")
        if router.borrowed is not None and index in router.borrowed.by_switch:
            raise HumpRefusal(f"Switch {switch} is locked in a locomotive's route.")
        if self.seen is None:
            raise HumpRefusal("No indications have been read yet.")
        if descent.switches.commanded.get(index) != position:
            crest = self.humping.crest if self.humping else None
            if hindrance := descent.switches.hindrance(index, self.seen, descent.cuts, crest):
                raise HumpRefusal(f"Switch {switch} cannot be thrown, as {hindrance}.")
        self.admission.by_hand[index] = position
        self.changed()

    def give_switches_back(self, switches: Iterable[int]) -> None:
        for switch in switches:
            self.admission.by_hand.pop(switch, None)
        self.changed()

    @property
    def misleading_switches(self) -> list[str]:
        """They lay otherwise than they showed, and are held until a person gives them back."""
        return [self.layout.switch_name(switch) for switch in sorted(self.descent.switches.misleading)]

    def set_retarder(self, name: str, step: int | None) -> None:
        """The retarder stays so, whatever the cuts need, until None gives it back to the system."""
        index, by_hand = self.layout.retarder_index.get(name), self.descent.retarders.by_hand
        if index is None:
            raise HumpRefusal(f"There is no retarder {name}.")
        if step is None:
            by_hand.pop(index, None)
        else:
            if step > (top := self.layout.yard.retarders[index].steps):
                raise HumpRefusal(f"Retarder {name} has the steps 0 to {top}.")
            self._refuse_during_dangerous_goods()
            if step and self.router.borrowed and any(each.item == index for each in self.router.borrowed.retarders):
                raise HumpRefusal(f"Retarder {name} is locked released in a locomotive's route.")
            by_hand[index] = step
        self.changed()

    @property
    def out_of_service(self) -> list[str]:
        """The retarders that wait for a person to return them to service."""
        return [self.layout.retarder_name(retarder) for retarder in self.descent.doubts.retarders]

    def return_retarder(self, name: str) -> None:
        """A person answers for it that the retarder brakes again. Its next passage is checked like any other."""
        if name not in self.out_of_service:
            raise HumpRefusal(f"Retarder {name} is not out of service.")
        self.descent.doubts.return_to_service(self.layout.retarder_index[name])
        self.changed()

    def request_fence(self, track: int) -> None:
        self.route_to(track)
        if track in self.admission.fences:
            raise HumpRefusal(f"Track {track} is fenced already.")
        self.fences_requested.add(track)
        self.changed()

    def consent_fence(self, track: int) -> None:
        router, humping = self.router, self.humping
        if track not in self.fences_requested:
            raise HumpRefusal(f"Nobody has asked to fence track {track}.")
        coming = humping.about_to_part if humping else []
        bound = [cut.listed for cut in self.descent.cuts if cut.route.track == track and not cut.stalled]
        bound += [cut for cut in coming if cut.track == track]
        if bound:
            raise HumpRefusal(f"Cut {bound[0].number} is on its way to track {track}.")
        if self.descent.bowl.obstacle(self.now_s, track).speed_mps > 0:
            raise HumpRefusal(f"Wagons are still rolling on track {track}.")
        if router.borrowed is not None and router.borrowed.track == track:
            raise HumpRefusal(f"A locomotive has a route to track {track}.")
        self.fences_requested.remove(track)
        self.admission.fences.add(track)
        self.changed()

    def remove_fence(self, track: int) -> None:
        """Also withdraws a request."""
        if track not in self.admission.fences | self.fences_requested:
            raise HumpRefusal(f"Track {track} is not fenced.")
        self.admission.fences.discard(track)
        self.fences_requested.discard(track)
        self.changed()

    def _refuse_barred(self, track: int, cut: Cut | None, rolling: RollingCut | None = None) -> None:
        self.route_to(track)
        for objection in self.admission.objections(track, [cut] if cut else [], rolling):
            raise HumpRefusal(objection.advice or f"Track {track} cannot take the cut, as {objection.reason}.")

    def _refuse_during_dangerous_goods(self) -> None:
        numbers = [cut.listed.number for cut in self.descent.cuts if Mark.DANGEROUS in cut.marks and not cut.stalled]
        if (humping := self.humping) is not None:
            numbers += [c.number for c in humping.about_to_part if Mark.DANGEROUS in humping.programme.marks_of(c)]
        if numbers:
            raise HumpRefusal(f"Manual control is blocked while cut {numbers[0]} with dangerous goods is humped.")
