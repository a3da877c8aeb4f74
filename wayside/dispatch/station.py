"""The state that the server's parts share."""

from collections.abc import Collection, Mapping, Sequence

from link.telegrams.model import Limit, LimitKind
from wayside.dispatch.claims import Claims
from wayside.dispatch.model import Engine, MoveKind, Train
from wayside.dispatch.requests import Requests
from wayside.events.log import Log
from wayside.hump.controller import HumpController
from wayside.interface import Locomotive, RequestKind, WaysideSettings
from wayside.interlocking.interlocking import Interlocking
from wayside.safety.shoes import ShoeRegister
from wayside.tasks.zones import ZoneKeeper
from wayside.track.field import Field
from wayside.track.topology import NO_SECTION, Topology
from yard.graph import Graph
from yard.model import Aspect, Section, Signal, Switch


class Station:
    def __init__(
        self, graph: Graph, yard_check: int, locomotives: Mapping[int, Locomotive], settings: WaysideSettings
    ) -> None:
        self.graph, self.yard, self.yard_check, self.settings = graph, graph.yard, yard_check, settings
        self.log = Log({locomotive.name: address for address, locomotive in locomotives.items()})
        self.closed: set[int] = set()
        self.closed_for: dict[tuple[str, int], list[int]] = {}
        """By an alarm's code and subject: the sections that the server has closed for it, and nobody has opened."""
        self.shod: dict[int, str] = {}
        """The sections that shoes bar, each with its track."""
        self.urgent: set[int] = set()
        """The locomotives whose orders should go out at once."""
        self.hump = HumpController(graph, waits_for_room=True, closed=self.closed) if graph.yard.hump else None
        self.topology = Topology(graph, self.hump.switches if self.hump else frozenset())
        self.field = Field(self.topology, settings.stale_after_s)
        self.limits_mps: dict[int, float] = {}
        self.keeper = ZoneKeeper(self.topology, self.field, self.closed, self.shod)
        self.interlocking = Interlocking(
            self.topology, self.field, self.closed, self.shod, self.keeper.holders, settings, self.log
        )
        self.claims = Claims(self.topology.below_crest)
        self.requests = Requests(self.log)
        self.shoes = ShoeRegister(graph.tracks)
        self.engines = {address: Engine(address, locomotive) for address, locomotive in sorted(locomotives.items())}
        self.trains: dict[int, Train] = {}
        self.last_train_id = 0
        self.revision = 0

    def section_name(self, section: int) -> str:
        return "track without a circuit" if section == NO_SECTION else self.yard.sections[section].id

    def whereabouts(self, engine: Engine) -> str:
        holding = engine.holding
        return self.section_name(holding.way.section_at(holding.centre_m).item) if holding else ""

    def limit_name(self, limit: Limit) -> str | None:
        yard = self.yard
        if limit.kind is LimitKind.LOCOMOTIVE:
            other = self.engines.get(limit.item)
            return other.name if other else None
        things: dict[LimitKind, Sequence[Signal | Switch | Section]] = {
            LimitKind.SIGNAL: yard.signals,
            LimitKind.SWITCH: yard.switches,
            LimitKind.SECTION: yard.sections,
        }
        return things[limit.kind][limit.item].id if things.get(limit.kind) else None

    def staff_done(
        self, engine: Engine, kind: RequestKind | None = None, track: str | None = None, wagons: int = 0
    ) -> bool:
        """Asks ground staff once, and tells when they have confirmed. With no kind it only waits for them."""
        if engine.request is None and kind is not None:
            number = next((n for n, bowl in self.graph.bowl_tracks.items() if bowl.id == track), None)
            engine.request = self.requests.make(kind, engine.address, track, number, wagons)
            self.revision += 1
        if engine.request is not None and not self.requests.is_open(engine.request):
            engine.request = None
            self.revision += 1
        return engine.request is None

    def shoes_before(self, engine: Engine) -> str | None:
        """The track whose shoes bar the consist: where it stands, or farther on in its present move."""
        holding, move = engine.holding, engine.move
        if not self.shod or holding is None or not (move or engine.has_goal):
            return None
        to_m = max(move.mark_m or move.end_m, holding.head_m) if move else holding.head_m
        ahead = holding.way.sections_between(holding.rear_m, to_m)
        return next((self.shod[stretch.item] for stretch in ahead if stretch.item in self.shod), None)

    def unreleased_on_way_down(self) -> list[int]:
        """The retarders not proved released on any way from the crest that the switches may lie for."""
        lying, unreleased = self.field.seen.switches, self.field.unreleased
        paths = (descent.path for descent in self.topology.descents.values() if unreleased)
        set_paths = (path for path in paths if all(lying[s.switch] in (s.position, None) for s in path.switches))
        return [item for path in set_paths for *_, item in path.retarders if item in unreleased]

    def retarder_before(self, engine: Engine) -> str | None:
        """The one that keeps it from crossing the hump."""
        found = self.unreleased_on_way_down() if engine.crosses_hump and self.field.fresh else []
        return self.yard.retarders[found[0]].id if found else None

    def lacks_aspect(self, engine: Engine) -> Aspect | None:
        """Some movements go on only while the hump signal says so, though they have passed it or run against it."""
        if engine.moves and engine.moves[0].kind is MoveKind.DRAW_BACK:
            needed = Aspect.BACK
        elif engine.crosses_hump and engine.holding and not self.topology.below_crest.isdisjoint(engine.holding.body()):
            needed = Aspect.WHITE
        else:
            return None
        return None if self.interlocking.hump_aspect is needed else needed

    def close_for(self, alarm: tuple[str, int], sections: Collection[int]) -> None:
        """The alarm lasts until a person has opened them all again."""
        self.closed_for[alarm] = list(dict.fromkeys((*self.closed_for.get(alarm, ()), *sections)))
        self.closed.update(sections)
        self.reconsider()

    def open(self, section: int) -> None:
        self.closed.discard(section)
        for alarm, sections in list(self.closed_for.items()):
            self.closed_for[alarm] = [other for other in sections if other != section]
            if not self.closed_for[alarm]:
                del self.closed_for[alarm]
                self.log.clear(*alarm)
        self.interlocking.touch()

    def reconsider(self) -> None:
        """Where movements may go has changed, though the field has not."""
        self.interlocking.touch()
        self.keeper.reconsider()
        self.urgent.update(self.engines)

    def waiting_train(self, track: str) -> Train | None:
        return next((train for train in self.trains.values() if train.track == track and not train.coupled), None)
