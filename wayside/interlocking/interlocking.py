"""The interlocking. A section belongs to at most one route, and a switch moves only where nothing is or may come."""

import math
from collections.abc import Collection, Mapping
from dataclasses import replace

from wayside.commands import RouteKind
from wayside.events.log import Log
from wayside.events.messages import Refusal
from wayside.interface import WaysideSettings
from wayside.interlocking.conditions import Conditions
from wayside.interlocking.route import Part, Route
from wayside.interlocking.signals import aspects_of, sound_sections
from wayside.interlocking.tuning import TUNING
from wayside.track.field import PROCEED, Field
from wayside.track.topology import NEAR_M, Topology
from wayside.track.way import Way
from yard.model import Aspect


class Interlocking:
    def __init__(
        self,
        topology: Topology,
        field: Field,
        closed: Collection[int],
        shod: Mapping[int, str],
        zones: Mapping[int, Collection[int]],
        settings: WaysideSettings,
        log: Log,
    ) -> None:
        """`closed` and `shod` hold the sections that are barred, and `zones` the locomotives that may be in each."""
        self._topology, self._field, self._closed, self._zones = topology, field, closed, zones
        self._shod, self._settings, self._log = shod, settings, log
        self.routes: dict[int, Route] = {}
        self.locks: dict[int, int] = {}
        """The route that locks each section."""
        self.consent: set[str] = set()
        self.last_id = 0
        self.revision = 0
        self.throws: dict[int, int] = {}
        self.aspects: dict[int, Aspect] = {}
        """Both are replaced when they change."""
        self._single_throws: dict[int, tuple[int, float]] = {}
        self._seen_version, self._below_crest = -1, False
        self._due_s = math.inf
        self._conditions = Conditions(topology, field, closed, shod, zones, self.routes, self.locks, self._is_moving)

    def _is_moving(self, switch: int) -> bool:
        return switch in self._single_throws or switch in self.throws

    def touch(self) -> None:
        """Something that the signals depend on has changed."""
        self.revision += 1
        self._due_s = -math.inf

    @property
    def hump_aspect(self) -> Aspect | None:
        signal = self._topology.hump_signal
        return Aspect.STOP if signal is None else self._field.seen.aspects[signal]

    def consented(self, route: Route) -> bool:
        return not route.needs_consent or self.consents_to(route.push_tracks)

    def consents_to(self, push_tracks: frozenset[str]) -> bool:
        """For a way to the hump that passes no push track, any consent will do."""
        return bool(self.consent) and push_tracks <= self.consent

    def set_route(
        self, way: Way, start_m: float, part: Part, owner: int | None = None, head_m: float | None = None
    ) -> Route:
        """From `start_m` to `head_m` the route lies under its own consist. Raises Refusal."""
        route = Route(self.last_id + 1, way, start_m, [part], owner)
        if head_m is not None:
            route.front = sum(item.start_m < head_m - 0.05 for item in route.sections) - 1
        self._lock(route, 0)
        self.last_id = route.id
        return route

    def extend(self, route: Route, way: Way, part: Part) -> Route:
        """`way` must begin as the route's own does. Raises Refusal."""
        if route.release_at_s is not None:
            raise Refusal("route-releasing", route=route.id)
        longer = replace(route, way=way, parts=[*route.parts, part])
        self._lock(longer, len(route.sections))
        return longer

    def _lock(self, route: Route, first_new: int) -> None:
        if not self._field.fresh:
            raise Refusal("field-stale")
        if not first_new:
            self._conditions.check_approach(route)
        self._conditions.check_far_end(route)
        last = route.sections[-1]
        route.onto_wagons = (
            not route.is_push
            and route.front < len(route.sections) - 1
            and last.section in self._topology.track_of
            and self._field.occupied(last.section)
            and (route.owner is None or all(other == route.owner for other in self._zones.get(last.section, ())))
        )
        for index, item in list(enumerate(route.sections))[first_new:]:
            self._conditions.check_section(route, item, index <= route.front or (item is last and route.onto_wagons))
        self.adopt(route)
        start, end = route.ends()
        self._log.event("route-set", route=route.id, kind=route.kind.value, start=start, end=end)

    def adopt(self, route: Route) -> None:
        self.routes[route.id] = route
        self.locks.update((item.section, route.id) for item in route.locked)
        self.touch()

    def hand_over(self, route: Route, owner: int, way: Way, shift_m: float) -> None:
        """Gives a route to the locomotive, on whose way it lies `shift_m` farther on."""
        parts = [Part(part.end_m + shift_m, part.kind) for part in route.parts]
        handed = replace(route, owner=owner, way=way, start_m=max(route.start_m + shift_m, 0.0), parts=parts)
        behind = len(route.sections) - len(handed.sections)
        handed.front, handed.released = max(route.front - behind, -1), max(route.released - behind, 0)
        for item in route.locked:
            self.locks.pop(item.section, None)
        self.adopt(handed)

    def throw(self, now_s: float, switch: int, position: int) -> None:
        for section in self._topology.guards[switch]:
            if section in self.locks:
                raise self._conditions.conflict(self.locks[section], section)
        self._conditions.check_free(switch)
        self._single_throws[switch] = position, now_s + TUNING.throw_tried_s
        self.touch()

    def consent_holds(self, route: Route) -> bool:
        """While it does, the route may not be given up."""
        consent = bool(self.consent & route.push_tracks if route.push_tracks else self.consent)
        return route.needs_consent and (consent or self.hump_aspect is not Aspect.STOP)

    def _check_may_end(self, route: Route) -> None:
        if self.consent_holds(route):
            raise Refusal("consent-holds")
        if route.release_at_s is not None:
            raise Refusal("route-releasing", route=route.id)

    def cancel(self, now_s: float, route: Route) -> None:
        self._check_may_end(route)
        if route.entered:
            raise Refusal("route-entered", route=route.id)
        approached = route.approach is None or not self._field.clear(route.approach)
        route.release_at_s = now_s + (self._settings.cancel_approached_s if approached else self._settings.cancel_s)
        self.touch()

    def release_artificially(self, now_s: float, route: Route) -> None:
        self._check_may_end(route)
        route.release_at_s, route.artificial = now_s + self._settings.artificial_release_s, True
        self.touch()

    def release(self, route: Route, up_to_m: float = math.inf) -> None:
        """Releases the sections that end before `up_to_m`. The caller knows that the consist cannot come onto them."""
        while route.released < len(route.sections) and route.sections[route.released].end_m <= up_to_m:
            self._release_first(route)

    def _release_first(self, route: Route) -> None:
        section = route.sections[route.released].section
        route.released += 1
        route.front = max(route.front, route.released - 1)
        route.clear_since_s = None
        if all(item.section != section for item in route.locked):
            self.locks.pop(section, None)
        if route.released == len(route.sections):
            del self.routes[route.id]
            self._log.event("route-released", route=route.id)
        self.touch()

    def tick(self, now_s: float) -> None:
        field = self._field
        if now_s < self._due_s and self._seen_version == (
            field.version if self._below_crest else field.station_version
        ):
            return
        self._below_crest = any(route.below_crest for route in self.routes.values())
        self._seen_version = field.version if self._below_crest else field.station_version
        throws: dict[int, int] = {}
        aspects: dict[int, Aspect] = {}
        self._due_s = due_s = math.inf
        for route in list(self.routes.values()):
            due_s = min(due_s, self._follow(now_s, route))
            if route.id in self.routes:
                aspects |= self._show(route)
                if route.release_at_s is None:
                    throws.update(s for item in route.locked for s in item.switches if not self._field.lies(*s))
        for switch, (position, until_s) in list(self._single_throws.items()):
            if now_s >= until_s or self._field.lies(switch, position):
                del self._single_throws[switch]
            else:
                throws[switch] = position
        if throws:
            # A zone can end without any change in the field.
            due_s = min(due_s, now_s + 0.5)
            throws = {switch: position for switch, position in throws.items() if self._conditions.is_free(switch)}
        self._due_s = due_s
        if throws != self.throws:
            self.throws = throws
        if aspects != self.aspects:
            self.aspects = aspects

    def _follow(self, now_s: float, route: Route) -> float:
        """Follows the consist through the route, and returns when to look again at the latest."""
        field, sections = self._field, route.sections
        if route.release_at_s is not None and now_s >= route.release_at_s:
            self.release(route)
            return math.inf
        last = len(sections) - 1
        while route.front < last - route.onto_wagons and field.occupied(sections[route.front + 1].section):
            if route.front < 0 and route.approach is not None and field.clear(route.approach):
                break
            route.front += 1
        if route.release_at_s is not None and not route.artificial and route.entered:
            route.release_at_s, route.closed = None, True
        if (route.backing or self.hump_aspect is Aspect.BACK) and route.kind is RouteKind.MAIN_PUSH:
            self._lock_behind(route)
            due_s = math.inf
        else:
            due_s = self._release_behind(now_s, route)
        waiting = route.clear_since_s is not None
        while not waiting and route.released <= route.front <= last and field.clear(sections[route.front].section):
            route.front -= 1
        return min(due_s, math.inf if route.release_at_s is None else route.release_at_s)

    def _release_behind(self, now_s: float, route: Route) -> float:
        field, last = self._field, len(route.sections) - 1
        while route.released <= last:
            index = route.released
            approach_left = index > 0 or route.approach is None or field.clear(route.approach)
            if index == last:
                inside = route.front == last or (route.onto_wagons and last > 0)
                humping = route.kind is RouteKind.MAIN_PUSH and self.hump_aspect is not Aspect.STOP
                if inside and approach_left and not humping and route.owner is None:
                    self._release_first(route)
                break
            onward = route.front > index or (route.onto_wagons and route.front == index == last - 1 and approach_left)
            if not (onward and field.clear(route.sections[index].section)):
                route.clear_since_s = None
                break
            if route.clear_since_s is None:
                route.clear_since_s = now_s
            if now_s < route.clear_since_s + TUNING.clear_for_s:
                return route.clear_since_s + TUNING.clear_for_s
            self._release_first(route)
        return math.inf

    def _lock_behind(self, route: Route) -> None:
        """For "back": takes again what was released behind the train, as far as it still lies right and is free."""
        route.clear_since_s = None
        while route.released and route.release_at_s is None:
            item = route.sections[route.released - 1]
            if not all(self._field.lies(*setting) for setting in item.switches):
                return
            try:
                self._conditions.check_section(route, item, may_be_occupied=False)
            except Refusal:
                return
            if any(other.released == 0 and other.approach == item.section for other in self.routes.values()):
                return
            route.released -= 1
            self.adopt(route)

    def _show(self, route: Route) -> dict[int, Aspect]:
        # A locomotive's zone ends before the shoes, which may be much farther than a signal that it is about to pass.
        barred = self._closed if route.owner is not None else {*self._closed, *self._shod}
        sound = sound_sections(route, self._field, barred)
        if route.owner is None and any(
            signal.signal in route.showing and signal.first > route.front and not all(sound[i] for i in signal.block)
            for signal in route.signals
        ):
            route.closed = True
            self.revision += 1
        permitted = not route.closed and route.release_at_s is None and self.consented(route)
        route.ready = permitted and all(sound[max(route.front + 1, route.released) :])
        hump_aspect = Aspect.BACK if route.backing else self.hump_aspect
        if route.kind is RouteKind.MAIN_PUSH and len(route.parts) > 1 and hump_aspect in PROCEED:
            route.parts = route.parts[-1:]
            route.signals = [replace(signal, kind=route.kind) for signal in route.signals]
        shown = aspects_of(route, sound, hump_aspect) if permitted else {}
        route.showing = frozenset(shown)
        return shown

    def route_ending_at(self, signal: int) -> Route | None:
        for route in self.routes.values():
            if any(s.signal == signal and abs(s.at_m - route.end_m) < NEAR_M for s in route.way.signals):
                return route
        return None
