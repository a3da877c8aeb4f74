"""What must hold before a section is locked or a switch is thrown. Each check raises Refusal."""

from collections.abc import Callable, Collection, Mapping

from wayside.events.messages import Refusal
from wayside.interlocking.route import Route, RouteSection
from wayside.track.field import Field
from wayside.track.topology import NO_SECTION, Topology


class Conditions:
    def __init__(
        self,
        topology: Topology,
        field: Field,
        closed: Collection[int],
        shod: Mapping[int, str],
        zones: Mapping[int, Collection[int]],
        routes: Mapping[int, Route],
        locks: Mapping[int, int],
        is_moving: Callable[[int], bool],
    ) -> None:
        self._topology, self._yard, self._field = topology, topology.graph.yard, field
        self._closed, self._zones, self._routes, self._locks = closed, zones, routes, locks
        self._shod, self._is_moving = shod, is_moving

    def check_approach(self, route: Route) -> None:
        """No route leaves a track that a push route locks."""
        if route.approach is not None and route.approach in self._locks:
            other = self._routes[self._locks[route.approach]]
            if other.is_push and other.id != route.id:
                raise self.conflict(other.id, route.approach)

    def check_far_end(self, route: Route) -> None:
        """No push route locks a track that another route leaves."""
        if route.is_push:
            own = {item.section for item in route.locked}
            for other in self._routes.values():
                if other.id != route.id and other.released == 0 and other.approach in own:
                    raise self.conflict(other.id, other.approach)

    def conflict(self, route_id: int, section: int) -> Refusal:
        return Refusal("conflicting-route", route=route_id, section=self._yard.sections[section].id)

    def check_section(self, route: Route, item: RouteSection, may_be_occupied: bool) -> None:
        section = item.section
        if section == NO_SECTION:
            raise Refusal("section-occupied", section="without a track circuit")
        name = self._yard.sections[section].id
        for needed in (section, *item.flanks):
            if self._locks.get(needed, route.id) != route.id:
                raise self.conflict(self._locks[needed], needed)
        for other in self._routes.values():
            if other.id != route.id and any(section in theirs.flanks for theirs in other.locked):
                raise self.conflict(other.id, section)
        if section in self._closed:
            raise Refusal("section-closed", section=name)
        if section in self._shod:
            raise Refusal("shoes-in-place", track=self._shod[section])
        if route.owner is None and section in self._topology.below_crest:
            raise Refusal("hump-territory", name=name)
        if not may_be_occupied:
            if not self._field.clear(section):
                raise Refusal("section-occupied", section=name)
            if any(address != route.owner for address in self._zones.get(section, ())):
                raise Refusal("section-in-zone", section=name)
        for switch, position in item.switches:
            if self._is_moving(switch):
                raise Refusal("switch-failed", switch=self._yard.switches[switch].id)
            if not self._field.lies(switch, position):
                self.check_free(switch)

    def check_free(self, switch: int) -> None:
        name = self._yard.switches[switch].id
        if switch in self._topology.hump_switches:
            raise Refusal("hump-territory", name=name)
        if switch in self._field.seen.trailed:
            raise Refusal("switch-failed", switch=name)
        if not self._topology.guards[switch]:
            raise Refusal("section-occupied", section="without a track circuit")
        for section in self._topology.guards[switch]:
            if not self._field.clear(section):
                raise Refusal("section-occupied", section=self._yard.sections[section].id)
            if self._zones.get(section):
                raise Refusal("section-in-zone", section=self._yard.sections[section].id)

    def is_free(self, switch: int) -> bool:
        try:
            self.check_free(switch)
        except Refusal:
            return False
        return True
