"""A station's existing interlocking with its signaller, who sets each route that the server's to-do list names."""

from dataclasses import replace

from sim.people.console import View
from sim.world.world import World
from wayside.equipment import Controls
from yard.graph import Leg
from yard.model import Aspect
from yard.path import Path


class Signaller:
    def __init__(self, world: World) -> None:
        self._world, self._graph = world, world.graph
        self._switches: dict[int, int] = {}
        self._aspects: dict[int, Aspect] = {}
        self._beyond: dict[int, tuple[int, bool]] = {}
        """By open signal: the section past it, and whether a consist has entered that."""
        self._merged: tuple[object, Controls] | None = None

    def act(self, view: View) -> None:
        occupied = self._world.field.circuits.occupied
        for signal, (section, entered) in list(self._beyond.items()):
            self._beyond[signal] = (section, entered or bool(occupied[section]))
            if entered and not occupied[section]:
                del self._beyond[signal], self._aspects[signal]
        for item in view["to_do"]:
            if item["code"] == "set-route":
                self._set(item["params"]["start"], item["params"]["via"].split(", "))
        self._merged = None

    def _set(self, start: str, via: list[str]) -> None:
        graph, field = self._graph, self._world.field
        signal, sections = graph.signal_index[start], [graph.section_index[name] for name in via]
        first = graph.leg_of(graph.yard.signals[signal].place)

        def sections_on(leg: Leg) -> set[int]:
            return {section for _, _, section in graph.sections_on[leg.element]}

        legs = graph.shortest_way(
            first, lambda leg: sections[-1] in sections_on(leg), lambda leg: not sections_on(leg).isdisjoint(sections)
        )
        if legs is None or signal == field.hump_signal:
            return
        wanted = {passage.switch: passage.position for passage in Path(graph, legs).switches}
        if all(field.switches.detected[switch] == position for switch, position in wanted.items()):
            self._aspects[signal] = Aspect.WHITE
            self._beyond.setdefault(signal, (sections[0], False))
        elif not any(field.circuits.occupied[section] for section in sections[:-1]):
            self._switches |= wanted

    def merge(self, controls: Controls | None) -> Controls | None:
        """The server keeps the hump's own devices."""
        if controls is None:
            return None
        if self._merged is None or self._merged[0] is not controls:
            switches = tuple(self._switches.get(n) if own is None else own for n, own in enumerate(controls.switches))
            aspects = tuple(self._aspects.get(n, own) for n, own in enumerate(controls.aspects))
            self._merged = (controls, replace(controls, switches=switches, aspects=aspects))
        return self._merged[1]
