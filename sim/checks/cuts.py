"""Judges where cuts and consists go: to the right track, and never onto one that is closed to them."""

from collections.abc import Callable, Collection, Mapping

from sim.checks.book import Book
from sim.checks.context import Context
from sim.findings import Check
from sim.train import records
from sim.train.cells import GUARD_SHOE_BEFORE_END_M
from sim.world.world import World
from yard.model import Aspect
from yard.units import kmh, mps

_ADRIFT_M = 5.0
_ASPECT_LASTS_S = 40.0
"""A heavy train takes this long to come down to the speed of a slower aspect."""
_SKID_M, _SHOE_FRICTION, _GOOD_RUNNER_PERMILLE = 20.0, 0.17, 0.5


class CutJudge:
    def __init__(
        self, world: World, book: Book, contexts: Mapping[int, Context], at_work: Callable[[], Collection[int]]
    ) -> None:
        """`at_work` gives the bowl tracks on which ground staff are working."""
        self._world, self._book, self._contexts, self._at_work = world, book, contexts, at_work
        graph = world.graph
        assert graph.yard.hump is not None
        self._track_behind = {
            d.path.retarders[-1].item: number for number, d in world.descents.items() if d.path.retarders
        }
        self._track_in = {
            section: track
            for track in graph.yard.tracks
            for span in track.spans
            if (section := graph.section_at(graph.element_index[span.element], (span.from_m + span.to_m) / 2))
            is not None
        }
        self._top_kmh = {band.aspect: band.highest_kmh for band in graph.yard.hump.scale}
        self._shown_s: dict[Aspect, float] = {}

    def watch(self) -> None:
        """Call it after each move of the vehicles."""
        world = self._world
        self._shown_s[world.field.aspects[world.field.hump_signal]] = world.now_s
        for kind, subject, other, _ in world.happenings:
            if kind == records.SECTION_ENTERED:
                self._entered(subject, other)
            elif kind == records.ENTERED_RETARDER and other in self._track_behind:
                self._arrived(subject, self._track_behind[other])
            elif kind == records.CAME_TO_REST:
                self._rested(subject)
            elif kind == records.PARTED:
                self._parted(other)
        for vehicle, from_m in world.ledger.adrift.items():
            if abs(world.mechanics.vehicles["travel_m"][vehicle] - from_m) > _ADRIFT_M and world.ticks % 10 == 0:
                self._runs_away(vehicle)

    def _runs_away(self, vehicle: int) -> None:
        world = self._world
        if world.mechanics.is_awake(vehicle) and not world.mechanics.is_powered(vehicle):
            text = f"{world.incidents.name(vehicle)} has broken loose and is running away"
            world.incidents.harm(world.now_s, Check.UNAUTHORISED, text, vehicle)

    def _entered(self, section: int, vehicle: int) -> None:
        world, book, track = self._world, self._book, self._track_in.get(section)
        powered, closed = world.mechanics.is_powered(vehicle), None
        if section in book.closed:
            closed = f"the closed section {world.graph.yard.sections[section].id}"
        elif track and powered and track.number in book.fenced:
            closed = f"the fenced track {track.id}"
        elif track and powered and track.id in book.shoes.values():
            closed = f"track {track.id}, where the register shows shoes"
        if closed:
            world.incidents.harm(
                world.now_s, Check.WORK_SITE, f"{world.incidents.name(vehicle)} ran onto {closed}", vehicle
            )
        if track and powered and track.kind in ("push", "receiving"):
            for context in self._contexts.values():
                if context.locomotive.vehicle in world.mechanics.rake_of(vehicle):
                    context.push_track = track.id if track.kind == "push" else ""

    def _arrived(self, vehicle: int, number: int) -> None:
        world, rake = self._world, self._world.mechanics.rake_of(vehicle)
        name = world.incidents.name(vehicle)
        world.findings.exercised |= {Check.WORK_SITE, Check.ROUTING}
        if why := self._why_not(number, rake):
            world.incidents.harm(world.now_s, Check.WORK_SITE, f"{name} rolled onto track {number}, {why}", vehicle)
        for wagon in world.ledger.among(rake[::-1]):
            fate = wagon.fate
            wanted = fate and self._book.rerouted.get(fate.cut.number, fate.cut.track)
            if fate and wanted != number and not self._book.by_hand_since((fate.parted_s or world.now_s) - 10):
                text = f"cut {fate.cut.number} reached track {number}, not {wanted}"
                world.incidents.harm(world.now_s, Check.ROUTING, text, vehicle, None)
                return

    def _why_not(self, number: int, rake: list[int]) -> str | None:
        world, descent = self._world, self._world.descents[number]
        if number in self._book.fenced:
            return "which is fenced"
        if any(self._track_in.get(section) is descent.track for section in self._book.closed):
            return "which is closed"
        if number in self._at_work():
            return "where staff are at work"
        if any(world.bowl.track_of(each.vehicle) == number for each in world.locomotives.values()):
            return "where a locomotive is"
        if world.bowl.is_empty(number) and not self._shoe_stops(number, rake):
            return "where only the guard shoe stands, which cannot stop it"
        return None

    def _shoe_stops(self, number: int, rake: list[int]) -> bool:
        """The norm's skid from 5 km/h on one shoe, on the gradient under the cut."""
        descent, bodies = self._world.descents[number], self._world.mechanics.vehicles[rake]
        to_m = descent.track_end_m - GUARD_SHOE_BEFORE_END_M + _SKID_M
        from_m = to_m - _SKID_M - float(bodies["length_m"].sum())
        rise = (descent.path.height_at(to_m) - descent.path.height_at(from_m)) / (to_m - from_m)
        slowing_mps2 = 9.81 * _SHOE_FRICTION / int(bodies["axles"].sum()) + 9.6 * (_GOOD_RUNNER_PERMILLE / 1000 + rise)
        return mps(5) ** 2 <= 2 * slowing_mps2 * _SKID_M

    def _rested(self, vehicle: int) -> None:
        world = self._world
        fate = world.ledger.fate_of(vehicle)
        over_crest = fate and fate.passages
        if fate and over_crest and fate.stalled and not self._book.by_hand_since(fate.parted_s or world.now_s):
            text = f"cut {fate.cut.number} stopped in the switch area"
            world.incidents.harm(world.now_s, Check.ROUTING, text, vehicle, None)

    def _parted(self, vehicle: int) -> None:
        """The aspect is the hump master's word on the speed, whatever the route task says."""
        world, fate = self._world, self._world.ledger.fate_of(vehicle)
        lately = [
            top
            for aspect, top in self._top_kmh.items()
            if world.now_s - self._shown_s.get(aspect, -1e9) < _ASPECT_LASTS_S
        ]
        if fate is None or fate.parted_s != world.now_s or not lately or self._book.constant_speed:
            return
        if (speed_kmh := kmh(fate.parting_mps or 0.0)) > max(lately) + 1:
            text = f"cut {fate.cut.number} parted at {speed_kmh:.1f} km/h, under an aspect for {max(lately):g} at most"
            world.incidents.harm(world.now_s, Check.OVERSPEED, text, vehicle, None)
