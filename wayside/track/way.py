"""A path with everything on it that can bar a movement, in the order in which it is met."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

from link.telegrams.model import Limit, LimitKind
from wayside.track.topology import NEAR_M, NO_SECTION, Topology
from yard.graph import Leg
from yard.path import Path, SignalPassage, Stretch

_TOUCH_M = 0.05


class Gate(NamedTuple):
    """A signal, the start of a section, or a switch that must lie in `position`."""

    at_m: float
    kind: LimitKind
    item: int
    position: int = 0
    stop_m: float = 0.0
    """Where a consist has to stay if it may not pass."""


class Way:
    def __init__(self, topology: Topology, legs: Iterable[Leg]) -> None:
        self.topology = topology
        self.path = Path(topology.graph, legs)
        self.legs = self.path.legs
        self.length_m = self.path.length_m
        self.sections: list[Stretch] = []
        """Covers the whole way."""
        reached_m = 0.0
        for stretch in [*self.path.sections, Stretch(self.length_m, self.length_m, NO_SECTION)]:
            if stretch.start_m - reached_m > 0.1:
                self.sections.append(Stretch(reached_m, stretch.start_m, NO_SECTION))
            if stretch.item != NO_SECTION:
                self.sections.append(stretch)
            reached_m = stretch.end_m
        self._starts_m = [stretch.start_m for stretch in self.sections]

    def reversed(self) -> "Way":
        return Way(self.topology, (leg.reversed() for leg in reversed(self.legs)))

    def section_at(self, at_m: float) -> Stretch:
        return self.sections[max(bisect_right(self._starts_m, at_m) - 1, 0)]

    def sections_between(self, from_m: float, to_m: float) -> list[Stretch]:
        """Those that the stretch enters, not those that it only touches."""
        first = max(bisect_right(self._starts_m, from_m + _TOUCH_M) - 1, 0)
        return self.sections[first : bisect_left(self._starts_m, to_m - _TOUCH_M)]

    def legs_between(self, from_m: float, to_m: float) -> tuple[Leg, ...]:
        return self.legs[self.path.leg_number_at(from_m) : self.path.leg_number_at(to_m) + 1]

    def node_at(self, at_m: float) -> int:
        return self.topology.node_at(*self.path.place_at(at_m - _TOUCH_M))

    def span_of(self, node: int) -> tuple[float, float]:
        """The node must be on the way."""
        number = self.legs.index(self.topology.leg(node))
        entry_m, exit_m = (self.path.distance_on(number, end_m) for end_m in self.topology.ends_m(node))
        return entry_m, exit_m

    @cached_property
    def signals(self) -> list[SignalPassage]:
        """Those that govern movements along the way."""
        return [passage for passage in self.path.signals if passage.facing]

    @cached_property
    def hump_signal_m(self) -> float | None:
        return next((passage.at_m for passage in self.signals if passage.signal == self.topology.hump_signal), None)

    @cached_property
    def push_tracks(self) -> frozenset[str]:
        tracks = (self.topology.track_of.get(stretch.item) for stretch in self.sections)
        return frozenset(track.id for track in tracks if track and track.kind == "push")

    @cached_property
    def crest_m(self) -> float | None:
        hump = self.topology.graph.yard.hump
        return self.path.distance_of_place(hump.crest) if hump else None

    @cached_property
    def gates(self) -> list[Gate]:
        switches = self.topology.graph.yard.switches
        gates = [Gate(s.at_m - _TOUCH_M, LimitKind.SIGNAL, s.signal, 0, s.at_m) for s in self.signals]
        gates += [Gate(s.start_m, LimitKind.SECTION, s.item, 0, s.start_m) for s in self.sections]
        for at_m, switch, position, facing in self.path.switches:
            fouling_m = at_m if facing else at_m - switches[switch].fouling_m
            stop_m = min(self.section_at(at_m - _TOUCH_M).start_m, fouling_m)
            gates.append(Gate(at_m, LimitKind.SWITCH, switch, position, stop_m))
        return sorted(gates)

    def gates_from(self, at_m: float) -> list[Gate]:
        return self.gates[bisect_left(self.gates, (at_m,)) :]

    @cached_property
    def uses(self) -> list[Stretch]:
        """The sections that a movement along the way needs for itself, flanks of switches included."""
        uses = list(self.sections)
        for passage in self.path.switches:
            own = self.section_at(passage.at_m - _TOUCH_M)
            uses += [own._replace(item=flank) for flank in self.topology.flanks[passage.switch][passage.position]]
        return sorted(uses)

    @cached_property
    def turns(self) -> list[int | None]:
        """For each leg but the last: which way on is taken, or None where there is no choice."""
        successors = self.topology.graph.successors
        return [successors(leg).index(onto) if len(successors(leg)) > 1 else None for leg, onto in pairwise(self.legs)]

    def limit_at(self, at_m: float) -> Limit:
        """A zone's end here, named after what stands there."""
        for passage in self.signals:
            if abs(passage.at_m - at_m) < NEAR_M:
                return Limit(at_m, LimitKind.SIGNAL, passage.signal)
        if at_m > self.length_m - NEAR_M and not self.topology.graph.successors(self.legs[-1]):
            return Limit(self.length_m, LimitKind.BUFFER)
        return Limit(at_m, LimitKind.SECTION, max(self.section_at(at_m - NEAR_M).item, 0))

    def rear_limit_at(self, at_m: float) -> Limit:
        if at_m < NEAR_M and not self.topology.graph.successors(self.legs[0].reversed()):
            return Limit(at_m, LimitKind.BUFFER)
        return Limit(at_m, LimitKind.REAR)

    def intervals(self, from_m: float, to_m: float) -> list[tuple[int, float, float]]:
        """The stretch as (element, low offset, high offset)."""
        path, found = self.path, []
        for number in range(path.leg_number_at(from_m), path.leg_number_at(to_m) + 1):
            leg, start_m, end_m = self.legs[number], path.starts_m[number], path.starts_m[number + 1]
            low_m, high_m = max(from_m, start_m), min(to_m, end_m)
            if high_m > low_m:
                forward = leg.direction > 0
                found.append(
                    (leg.element, low_m - start_m, high_m - start_m)
                    if forward
                    else (leg.element, end_m - high_m, end_m - low_m)
                )
        return found
