"""The wayside server. It does no I/O: time, indications, reports and commands go in; controls and orders come out."""

import math
from collections.abc import Container, Mapping
from typing import Any

from link.telegrams.model import Job, Order
from wayside.commanding.handler import CommandHandler
from wayside.commands import AnyCommand, Reply
from wayside.dispatch.dispatcher import Dispatcher
from wayside.dispatch.orders import Orders
from wayside.dispatch.reports import hear
from wayside.dispatch.shod import review_shoes
from wayside.dispatch.station import Station
from wayside.equipment import Controls, Indications
from wayside.hump.controller import HumpController
from wayside.hump.model import HumpOutput
from wayside.interface import Event, Heard, Locomotive, Outputs, Request, WaysideSettings
from wayside.state.restoring import restore
from wayside.state.saving import save
from wayside.supervision.contradictions import Contradictions
from wayside.supervision.diagnostics import Diagnostics
from wayside.supervision.leading_axles import LeadingAxles
from wayside.supervision.runaways import Runaways
from wayside.supervision.view import Viewer
from wayside.supervision.waiting import Waiting
from wayside.track.field import PROCEED
from yard.graph import Graph
from yard.model import Aspect

_LOOK_AT_BOWL_S = 1.0


class WaysideServer:
    def __init__(
        self,
        graph: Graph,
        yard_check: int,
        locomotives: Mapping[int, Locomotive],
        settings: WaysideSettings | None = None,
    ) -> None:
        self._station = station = Station(graph, yard_check, locomotives, settings or WaysideSettings())
        self._dispatcher = Dispatcher(station)
        self._pushing = self._dispatcher.pushing
        self._orders = Orders(station, self._pushing)
        self._handler = CommandHandler(station, self._dispatcher)
        self._diagnostics = Diagnostics(station)
        axles = LeadingAxles(station)
        self._runaways = Runaways(station, axles)
        self._waiting = Waiting(station, self._dispatcher)
        self._viewer = Viewer(station, self._dispatcher, self._waiting)
        yard = graph.yard
        self._controls = Controls(
            (None,) * len(yard.switches), (Aspect.STOP,) * len(yard.signals), (0,) * len(yard.retarders)
        )
        self._contradictions = Contradictions(station, axles, self._controls)
        self._driven: tuple[object, object, HumpOutput, Aspect] = (None, None, HumpOutput(), Aspect.STOP)
        self._shown: tuple[Aspect | None, ...] = station.field.seen.aspects
        self._quiet = Outputs(self._controls, ())
        self._look_at_bowl_s = -math.inf
        self._bowl = frozenset(section for section, track in station.topology.track_of.items() if track.kind == "bowl")

    @property
    def hump(self) -> HumpController | None:
        return self._station.hump

    @property
    def requests(self) -> tuple[Request, ...]:
        """The open requests to ground staff."""
        return self._station.requests.open

    @property
    def revision(self) -> int:
        """Counts up whenever the saved state changes by more than a locomotive's progress within its zone."""
        station = self._station
        own = station.revision + station.interlocking.revision + station.keeper.revision
        return own + (station.hump.revision if station.hump else 0)

    def tick(
        self, now_s: float, indications: Indications | None, reports: Mapping[int, Heard], links_up: Container[int]
    ) -> Outputs:
        """Call it ten times a second, with the indications and reports that are new."""
        station = self._station
        station.log.now_s = now_s
        station.field.update(now_s, indications)
        for address, engine in station.engines.items():
            heard = reports.get(address)
            if heard is not None:
                hear(station, now_s, engine, heard.report, heard.age_s)
            if engine.link_up != (address in links_up):
                engine.link_up = not engine.link_up
                self._diagnostics.link_changed(now_s, address, engine.link_up)
        if station.field.ever_fresh:
            self._runaways.tick(now_s)
            self._pushing.tick(now_s)
            for address in reports:
                if (reporter := station.engines.get(address)) and reporter.heard_at_s == now_s:
                    self._runaways.hear(now_s, reporter)
                    self._contradictions.hear(now_s, reporter)
                    self._dispatcher.step(now_s, reporter)
        if station.settings.own_interlocking:
            station.interlocking.tick(now_s)
        if now_s >= self._look_at_bowl_s:
            review_shoes(station)
            self._look_at_bowl(now_s)
            self._waiting.watch(now_s)
        self._watch_signals()
        self._drive()
        self._contradictions.tick(now_s, self._controls)
        self._diagnostics.tick(now_s, self._controls)
        events, urgent = station.log.take_events(), station.urgent
        if not events and not urgent:
            if self._quiet.controls is not self._controls:
                self._quiet = Outputs(self._controls, ())
            return self._quiet
        for event in events:
            self._count(event)
        station.urgent = set()
        return Outputs(self._controls, events, urgent)

    def _look_at_bowl(self, now_s: float) -> None:
        station, self._look_at_bowl_s = self._station, now_s + _LOOK_AT_BOWL_S
        self._pushing.check_route()
        self._pushing.look_ahead(now_s)
        if station.hump is not None:
            track_of = station.topology.track_of
            others = (h for h in station.keeper.holdings.values() if not self._bowl.isdisjoint(h.sections))
            tracks = (track_of.get(s) for h in others if station.engines[h.address].push is None for s in h.body())
            visited = frozenset(t.number for t in tracks if t and t.kind == "bowl" and t.number)
            station.hump.set_locomotive_tracks(visited, frozenset(self._pushing.tracks_at_work()))

    def _watch_signals(self) -> None:
        aspects = self._station.field.seen.aspects
        if aspects is self._shown:
            return
        pairs = enumerate(zip(self._shown, aspects, strict=True))
        closed = {signal for signal, (before, now) in pairs if before is not now and now not in PROCEED}
        self._shown = aspects
        pusher = self._pushing.pusher
        if pusher is not None and self._station.topology.hump_signal in closed:
            self._station.urgent.add(pusher.address)
        for engine in self._station.engines.values() if closed else ():
            if (holding := engine.holding) is not None and engine.job is not Job.STAND:
                ahead = (s.signal for s in holding.way.signals if holding.head_m < s.at_m < holding.ahead.at_m)
                if not self._station.field.fresh or not closed.isdisjoint(ahead):
                    self._station.urgent.add(engine.address)

    def _drive(self) -> None:
        """Puts the controls together anew if the interlocking's or the hump controller's share has changed."""
        station, output = self._station, self._pushing.output
        throws, shown = station.interlocking.throws, station.interlocking.aspects
        # No shunting signal opens over a retarder that is not proved released.
        at_hump = Aspect.STOP if output.aspect is Aspect.WHITE and station.unreleased_on_way_down() else output.aspect
        last_throws, last_shown, last, last_at_hump = self._driven
        if throws is last_throws and shown is last_shown and output is last and at_hump is last_at_hump:
            return
        self._driven, controls = (throws, shown, output, at_hump), self._controls
        switches, aspects = controls.switches, controls.aspects
        if throws is not last_throws or output.switches is not last.switches:
            wanted = {**throws, **output.switches}
            switches = tuple(map(wanted.get, range(len(switches))))
        if shown is not last_shown or at_hump is not last_at_hump:
            listed = [Aspect.STOP] * len(aspects)
            for signal, aspect in shown.items():
                listed[signal] = aspect
            if station.topology.hump_signal is not None:
                listed[station.topology.hump_signal] = at_hump
            aspects = tuple(listed)
        if output.set_speed_mps < last.set_speed_mps and self._pushing.pusher is not None:
            station.urgent.add(self._pushing.pusher.address)
        updated = Controls(
            controls.switches if switches == controls.switches else switches,
            controls.aspects if aspects == controls.aspects else aspects,
            output.retarder_steps or controls.retarder_steps,
            controls.uncoupler if output.uncoupler == controls.uncoupler else output.uncoupler,
            output.announcements or controls.announcements,
        )
        if updated != controls:
            self._controls = updated

    def _count(self, event: Event) -> None:
        count = self._diagnostics.count
        if event.alarm:
            count(event.at_s, "work", "alarms", event.code)
        elif event.code == "train-humped":
            count(event.at_s, "work", "humped", "trains")
            count(event.at_s, "work", "humped", "wagons", int(event.params["wagons"]))
        elif event.code in ("command", "command-refused"):
            count(event.at_s, "work", "commands", "accepted" if event.code == "command" else "refused")

    def command(self, now_s: float, command: AnyCommand) -> Reply:
        """Its events come with the next tick."""
        station = self._station
        station.log.now_s = now_s
        reply = self._handler.take(now_s, command)
        if reply.accepted and not reply.repeated:
            review_shoes(station)
            self._pushing.check_route()
            station.keeper.reconsider()
            if command.kind in ("stop", "cancel-work"):
                station.urgent.add(command.locomotive)
            elif command.kind in ("stop-all", "close-section", "limit-speed"):
                station.urgent.update(station.engines)
        return reply

    def order_for(self, address: int, now_s: float) -> Order:
        """Call it only for an order that is sent: what it grants stays reserved from then on."""
        return self._orders.order_for(now_s, self._station.engines[address])

    def free_tracks(self) -> list[str]:
        """The receiving tracks on which a train may arrive now."""
        return self._dispatcher.arrivals.free_tracks()

    def overview(self) -> dict[str, Any]:
        """The part of the view that is cheap to make."""
        return self._viewer.overview()

    def view(self) -> dict[str, Any]:
        return self._viewer.view()

    def statistics(self, from_s: float = -math.inf, to_s: float = math.inf) -> dict[str, Any]:
        """Work done and device failures in a period of the server's time, in whole hours, for the last 31 days."""
        dropped = dict(self._station.log.dropped) | {"indications: wrong size": self._station.field.refused}
        return self._diagnostics.statistics(from_s, to_s) | {"dropped": dropped}

    def saved_state(self) -> dict[str, Any]:
        return save(self._station, self._dispatcher, self._handler)

    def restore(self, state: object, now_s: float) -> None:
        """Call it on a new server. After an InputError, that server is not to be used."""
        self._station.log.now_s = now_s
        restore(self._station, self._dispatcher, self._handler, state, now_s)
        self._station.log.event("restored")
