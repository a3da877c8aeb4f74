"""The route task (movement authority) in force: the last order, with its zone laid out and its wagons listed."""

import math

from link.telegrams.model import Hints, Job, Order, Zone
from onboard.events import Code, Event
from onboard.latest import Latest
from onboard.positioning.readings import TrackHints
from onboard.situation.consist import NO_TRAIN, WagonList
from onboard.situation.route import Route, UnusableZoneError
from yard.graph import Graph


def _by_index(graph: Graph, hints: Hints) -> tuple[tuple[int | None, ...], tuple[bool | None, ...]]:
    positions, clear = dict(hints.switches), set(hints.clear_sections)
    switches = tuple(map(positions.get, range(len(graph.yard.switches))))
    return switches, tuple(False if index in clear else None for index in range(len(graph.yard.sections)))


class RouteTask:
    def __init__(self, graph: Graph, yard_check: int) -> None:
        self._graph, self.yard_check = graph, yard_check
        self.order, self.sent_s, self.other_yard = Order(yard_check), -math.inf, False
        self.route: Route | None = None
        self.wagon_list, self.train = WagonList(), NO_TRAIN
        self._hints = Latest(_by_index)
        self._refused = False

    def take(self, order: Order, sent_s: float, events: list[Event]) -> TrackHints | None:
        """Returns what the order tells the locator."""
        self.other_yard, self.sent_s = order.yard_check != self.yard_check, sent_s
        if self.other_yard:
            self.route = None
            return None
        self.order = order
        if order.zone is None:
            self.route = None
        elif self.route is None or order.zone != self.route.zone:
            self._take_zone(order.zone, events)
        if order.consist:
            self.wagon_list.take(order.consist, order.page)
        self.train = NO_TRAIN if order.job is Job.COUPLE else self.wagon_list.train(order.consist)
        return TrackHints(sent_s, *self._hints(self._graph, order.hints)) if order.hints else None

    def crest_m(self) -> float | None:
        """Where the cuts leave, while they are humped. A push whose zone runs over the crest turns into humping."""
        route, job = self.route, self.order.job
        if route is None or route.crest_m is None or not self.train.ahead:
            return None
        return route.crest_m if job is Job.HUMP or (job is Job.PUSH and route.ahead_m > route.crest_m + 1) else None

    def _take_zone(self, zone: Zone, events: list[Event]) -> None:
        # While humping, the zone follows each cut down its own route, which is no news to anyone.
        before, humping = self.route, self.crest_m() is not None
        try:
            self.route, self._refused = Route(self._graph, zone, before), False
        except UnusableZoneError as error:
            if not self._refused:
                events.append(Event(Code.ORDER_REFUSED, str(error)))
            self.route, self._refused = None, True
            return
        if not before or (before.ahead_name != self.route.ahead_name and not humping):
            events.append(Event(Code.ROUTE_CHANGED, f"up to {self.route.ahead_name}"))
