"""One route: its sections in order, how far a consist has got into it, and how much is released behind."""

from collections.abc import Collection
from dataclasses import dataclass, field
from typing import NamedTuple

from wayside.commands import RouteKind
from wayside.track.topology import NEAR_M
from wayside.track.way import Way


class Part(NamedTuple):
    """A route grows by parts, as a pull-up does when it turns into a main push."""

    end_m: float
    kind: RouteKind


@dataclass(frozen=True, slots=True)
class RouteSection:
    section: int
    start_m: float
    end_m: float
    switches: tuple[tuple[int, int], ...]
    flanks: frozenset[int]
    """Sections off the route that must be clear, as they reach inside a fouling point."""
    retarders: frozenset[int]


@dataclass(frozen=True, slots=True)
class RouteSignal:
    signal: int
    kind: RouteKind
    first: int
    """The index of the first section that begins beyond it."""
    block: range
    """The sections that it protects."""


@dataclass(slots=True)
class Route:
    id: int
    way: Way
    start_m: float
    parts: list[Part]
    owner: int | None = None
    """The locomotive for which the dispatcher set it."""
    onto_wagons: bool = False
    """The last section was occupied when the route was set."""
    released: int = 0
    """How many sections are released."""
    front: int = -1
    """The index of the farthest section that the consist has entered."""
    closed: bool = False
    """Its signals stay at danger until someone opens them."""
    release_at_s: float | None = None
    artificial: bool = False
    ready: bool = False
    """Everything ahead of the consist is locked, detected and clear, and consent holds."""
    backing: bool = False
    """Its train draws back, and is too near a signal to stop at it. That stays open though "back" ends."""
    clear_since_s: float | None = None
    showing: frozenset[int] = frozenset()
    sections: list[RouteSection] = field(init=False)
    signals: list[RouteSignal] = field(init=False)
    opposing: list[RouteSignal] = field(init=False)
    approach: int | None = field(init=False)
    push_tracks: frozenset[str] = field(init=False)
    needs_consent: bool = field(init=False)
    below_crest: bool = field(init=False)
    """It depends on one of the hump's own sections or switches."""

    def __post_init__(self) -> None:
        way, topology, end_m = self.way, self.way.topology, self.end_m
        stretches = way.sections_between(self.start_m, end_m)
        on_route = {stretch.item for stretch in way.sections_between(0.0, end_m)}
        self.sections = []
        for start_m, stop_m, section in stretches:
            switches = tuple((s.switch, s.position) for s in way.path.switches if start_m <= s.at_m + 0.01 < stop_m)
            flanks = frozenset(flank for switch, at in switches for flank in topology.flanks[switch][at]) - on_route
            from_m, to_m = max(start_m, self.start_m), min(stop_m, end_m)
            retarders = frozenset(r.item for r in way.path.retarders if r.start_m < to_m and r.end_m > from_m)
            self.sections.append(RouteSection(section, start_m, stop_m, switches, flanks, retarders))
        has_approach = self.start_m > NEAR_M and self.start_m - stretches[0].start_m < NEAR_M
        self.approach = way.section_at(self.start_m - NEAR_M).item if has_approach else None
        tracks = (topology.track_of.get(stretch.item) for stretch in stretches)
        self.push_tracks = frozenset(track.id for track in tracks if track and track.kind == "push")
        to_hump = way.hump_signal_m is not None and self.start_m < way.hump_signal_m < end_m + NEAR_M
        self.needs_consent = self.is_push or to_hump or bool(self.push_tracks)
        self.below_crest = self.approach in topology.below_crest or any(
            not topology.below_crest.isdisjoint((item.section, *item.flanks))
            or any(switch in topology.hump_switches for switch, _ in item.switches)
            or item.retarders
            for item in self.sections
        )

        facing = [s for s in way.signals if self.start_m - NEAR_M < s.at_m < end_m - NEAR_M]
        self.signals = [
            self._signal(passage.signal, passage.at_m, next((s.at_m for s in facing if s.at_m > passage.at_m), end_m))
            for passage in facing
        ]
        self.opposing, behind_m = [], self.start_m
        for passage in way.path.signals:
            if not passage.facing and self.start_m + NEAR_M < passage.at_m < end_m + NEAR_M:
                self.opposing.append(self._signal(passage.signal, behind_m, passage.at_m))
                behind_m = passage.at_m

    def _signal(self, signal: int, from_m: float, to_m: float) -> RouteSignal:
        return RouteSignal(
            signal,
            next((part.kind for part in self.parts if part.end_m > from_m + NEAR_M), self.kind),
            sum(item.start_m < from_m - NEAR_M for item in self.sections),
            range(
                sum(item.end_m < from_m + NEAR_M for item in self.sections),
                sum(item.start_m < to_m - NEAR_M for item in self.sections),
            ),
        )

    @property
    def end_m(self) -> float:
        return self.parts[-1].end_m

    @property
    def kind(self) -> RouteKind:
        return self.parts[-1].kind

    @property
    def is_push(self) -> bool:
        return self.kind is not RouteKind.SHUNT

    @property
    def entered(self) -> bool:
        return self.released > 0 or self.front >= (self.signals[0].first if self.signals else 0)

    @property
    def locked(self) -> list[RouteSection]:
        return self.sections[self.released :]

    def starts_at(self, sections: Collection[int]) -> bool:
        """It is the route for a consist that stands on these sections."""
        return self.approach in sections or any(item.section in sections for item in self.locked)

    def ends(self) -> tuple[str, str]:
        """The names of where it starts and ends."""
        yard = self.way.topology.graph.yard
        last = next((s.signal for s in self.way.signals if abs(s.at_m - self.end_m) < NEAR_M), None)
        return (
            yard.signals[self.signals[0].signal].id if self.signals else yard.sections[self.sections[0].section].id,
            yard.sections[self.sections[-1].section].id if last is None else yard.signals[last].id,
        )
