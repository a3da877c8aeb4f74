"""The hump as the controller sees it: one route to each bowl track, in metres past the crest."""

from dataclasses import dataclass
from itertools import groupby

from files.errors import InputError
from wayside.hump.tuning.retarders import RETARDERS
from yard.descent import Descent, find_descents
from yard.graph import Graph
from yard.model import Aspect
from yard.path import Path, Stretch, SwitchPassage
from yard.rolling import Slope
from yard.units import kmh

RADAR_BEFORE_M, RADAR_PAST_M = 25.0, 2.0
"""How far a speed meter sees before its retarder, and past it."""
# Stands in where a yard file leaves a switch without a section.
_USUAL_SECTION_M = (-6.0, 5.4)


@dataclass(frozen=True, slots=True)
class RouteSwitch:
    """`start_m` and `end_m` bound the switch's section."""

    switch: int
    position: int
    facing: bool
    toe_m: float
    fouling_m: float
    section: int | None
    start_m: float
    end_m: float
    throw_s: float


@dataclass(frozen=True, slots=True)
class BrakePosition:
    """The retarders of one brake position on a route."""

    position: int
    retarders: tuple[Stretch, ...]
    start_m: float
    end_m: float

    @property
    def entry_limit_mps(self) -> float:
        return RETARDERS.bowl_entry_mps if self.position == 3 else RETARDERS.hump_entry_mps


class Route:
    def __init__(self, track: int, descent: Descent, approach: Path | None, measuring: int) -> None:
        self.track = track
        self.slope = slope = Slope(descent, approach)
        yard = slope.yard
        self.switches = tuple(self._switch(s) for s in slope.switches if s.at_m < slope.track_start_m)
        self.by_switch = {passage.switch: passage for passage in self.switches}
        self.sections = tuple(s for s in slope.sections if s.end_m > 0.5 and s.start_m < slope.track_end_m - 0.5)
        """From the crest to the end of the track."""
        self.retarders = tuple(r for r in slope.retarders if r.start_m < slope.track_start_m)
        self.beams = tuple((r.start_m - RADAR_BEFORE_M, r.end_m + RADAR_PAST_M, r.item) for r in self.retarders)
        """From where to where each retarder's speed meter sees."""
        groups = groupby(self.retarders, lambda stretch: yard.retarders[stretch.item].position)
        stages = [(position, tuple(members)) for position, members in groups]
        self.stages = tuple(BrakePosition(position, own, own[0].start_m, own[-1].end_m) for position, own in stages)
        counted = {measuring, *(passage.section for passage in self.switches)}
        self.counters_m = {s.item: s.start_m for s in reversed(slope.sections) if s.item in counted}
        """Where each section's axle counter stands."""
        self.clear_m = max((passage.fouling_m for passage in self.switches), default=0.0)
        """A cut wholly beyond here is in no other track's way."""

    def _switch(self, passage: SwitchPassage) -> RouteSwitch:
        switch, toe_m = self.slope.yard.switches[passage.switch], passage.at_m
        held_in = next((s for s in self.slope.sections if s.start_m <= toe_m <= s.end_m), None)
        start_m, end_m = held_in[:2] if held_in else (toe_m + _USUAL_SECTION_M[0], toe_m + _USUAL_SECTION_M[1])
        fouling_m = toe_m + (switch.fouling_m if passage.facing else 0.0)
        section = held_in.item if held_in else None
        return RouteSwitch(
            passage.switch, passage.position, passage.facing, toe_m, fouling_m, section, start_m, end_m, switch.throw_s
        )

    def dividing(self, other: "Route") -> RouteSwitch | None:
        """This route's passage through the switch where the other leaves it."""
        for own, theirs in zip(self.switches, other.switches, strict=False):
            if own.position != theirs.position:
                return own
        return None


class Layout:
    def __init__(self, graph: Graph) -> None:
        self.graph = graph
        self.yard = graph.yard
        self.descents = find_descents(graph)
        if self.yard.hump is None or not self.descents:
            raise InputError(f"the yard {self.yard.name!r} has no bowl tracks")
        self.hump = self.yard.hump
        self.measuring = graph.section_index[self.hump.measuring_section]
        self.retarder_index = {retarder.id: index for index, retarder in enumerate(self.yard.retarders)}
        approach = self.approach(None)
        self.routes = {track: Route(track, way, approach, self.measuring) for track, way in self.descents.items()}
        self.switches = {passage.switch: passage for route in self.routes.values() for passage in route.switches}
        """Any one passage through each switch between the crest and the bowl."""
        any_route = next(iter(self.routes.values()))
        measuring = next((s for s in any_route.slope.sections if s.item == self.measuring), None)
        if measuring is None:
            raise InputError(f"the measuring section {self.hump.measuring_section!r} is not on the way to the bowl")
        self.measuring_start_m, self.measuring_end_m = measuring.start_m, measuring.end_m
        first_section = any_route.switches[0].section if any_route.switches else None
        self.length_check = self.measuring if first_section is None else first_section
        """The counter at which a cut has drawn far enough from the next for its wagons to be told apart."""

    def approach(self, from_track: str | None) -> Path | None:
        """From a receiving track over the crest. Without a name, from the first that leads there."""
        graph = self.graph
        named = [track for track in self.yard.tracks if track.id == from_track]
        for track in named or [track for track in self.yard.tracks if track.kind == "receiving"]:
            way = graph.shortest_way(graph.leg_of(track.spans[0]), graph.leg_of(self.hump.crest).__eq__)
            if way is not None:
                return Path(graph, way)
        return None

    def aspect_for(self, speed_mps: float) -> Aspect:
        """The aspect whose band holds a speed, or lies nearest to it."""
        speed_kmh = kmh(speed_mps)
        return min(self.hump.scale, key=lambda b: max(b.lowest_kmh - speed_kmh, speed_kmh - b.highest_kmh)).aspect

    def switch_name(self, switch: int) -> str:
        return self.yard.switches[switch].id

    def retarder_name(self, retarder: int) -> str:
        return self.yard.retarders[retarder].id
