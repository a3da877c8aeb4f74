"""Plans trips: from where a consist stands, through what is free or soon will be, to a place where it can stay."""

from collections.abc import Collection, Sequence
from dataclasses import replace

from wayside.dispatch.model import Destination, Engine, Move, MoveKind, Train
from wayside.dispatch.planning.arrivals import Arrivals
from wayside.dispatch.planning.ends import Ends
from wayside.dispatch.planning.obstacles import Obstacles
from wayside.dispatch.station import Station
from wayside.dispatch.tuning import TUNING
from wayside.tasks.holding import Holding
from wayside.track.search import BERTH_ROOM_M, Run, Terms, before_signal, find_runs
from wayside.track.topology import NEAR_M, Berth
from wayside.track.way import Way
from yard.graph import Leg


class Trips:
    def __init__(self, station: Station, arrivals: Arrivals) -> None:
        self._station, self._topology, self._arrivals = station, station.topology, arrivals
        topology = station.topology
        self._hump = [] if topology.hump_signal is None else before_signal(topology, topology.hump_signal)
        self.ends, self.obstacles = Ends(station), Obstacles(station, self._hump)
        self._named = [berth for berth in topology.berths.values() if berth.section in topology.track_of]

    def _plan(
        self, holding: Holding, starts: dict[int, tuple[Leg, ...]], targets: Sequence[Berth], terms: Terms
    ) -> list[Move]:
        runs = find_runs(self._topology, dict.fromkeys(starts, 0.0), targets, terms)
        moves = []
        for number, run in enumerate(runs):
            legs = self._topology.legs(run.nodes, () if number else starts[run.nodes[0]])
            if len({leg.element for leg in legs}) < len(legs):
                return []
            moves.append(self._move(Way(self._topology, legs), run, holding.length_m, last=run is runs[-1]))
        if moves:
            leg, offset_m = holding.way.path.place_at(holding.centre_m)
            centre_m = moves[0].way.path.distance_of(leg.element, offset_m) or 0.0
            same = moves[0].way.path.direction_on(leg.element) == leg.direction
            behind_m = holding.centre_m - holding.rear_m if same else holding.head_m - holding.centre_m
            moves[0].start_m, moves[0].bowl_track = centre_m - behind_m, self.ends.bowl_track_of(holding)
        return moves

    def _move(self, way: Way, run: Run, length_m: float, last: bool) -> Move:
        start_m, end_m = way.span_of(run.nodes[0])[0] + NEAR_M, way.span_of(run.nodes[-1])[1]
        if not run.end.length_m:
            return Move(MoveKind.RUN, way, start_m, end_m)
        entry_m = end_m - run.end.length_m
        spare_m = run.end.length_m - length_m
        inside_m = min(max(spare_m / 2, TUNING.tail_in_m), TUNING.well_in_m) if last else TUNING.tail_in_m
        return Move(MoveKind.RUN, way, start_m, end_m, entry_m + length_m + inside_m, entry_m)

    def _places(self, engine: Engine, berths: Sequence[Berth], terms: Terms) -> list[Berth]:
        needed_m = engine.placed.length_m + BERTH_ROOM_M
        taken = terms.busy if self.obstacles.in_the_way(engine) else ()
        return [
            b for b in berths if b.length_m >= needed_m and b.section not in terms.barred and b.section not in taken
        ]

    def is_at(self, engine: Engine, destination: Destination) -> bool:
        holding = engine.placed
        if not destination.is_signal:
            return set(holding.body()) <= set(self._topology.track_sections[destination.name])
        signal, near_m = self._station.graph.signal_index[destination.name], 10.0 + 2 * holding.bound_m
        return any(s.signal == signal and abs(s.at_m - holding.head_m) < near_m for s in holding.way.signals)

    def _into_bowl(self, engine: Engine, number: int, terms: Terms) -> list[Move]:
        station, holding = self._station, engine.placed
        way_down = {
            stretch.item for stretch in self._topology.descents[number].path.sections
        } & self._topology.below_crest
        others = any(
            station.keeper.holders.get(s, set()) - {engine.address} for s in way_down if s in self._topology.track_of
        )
        if (
            others
            or way_down & {*station.closed, *station.shod}
            or any(m.bowl_track == number for e in station.engines.values() for m in e.moves if e is not engine)
        ):
            return []
        if (station.field.seen.free_m.get(number) or 0.0) < holding.length_m + BERTH_ROOM_M:
            return []
        targets = [berth for berth in self._hump if berth.section not in terms.barred]
        moves = self._plan(holding, self.ends.starts(holding), targets, terms)
        if moves:
            down = moves[-1]
            down.way, down.bowl_track, down.goes_down = self.over_crest(down.way, number), number, True
        return moves

    def to_destination(self, engine: Engine, destination: Destination, ignored: Collection[int] = ()) -> list[Move]:
        terms = self.obstacles.terms(engine, ignored)
        if destination.is_signal:
            targets = before_signal(self._topology, self._station.graph.signal_index[destination.name])
            targets = [target for target in targets if target.section not in terms.barred]
        elif (track := self._station.graph.tracks[destination.name]).kind == "bowl":
            return self._into_bowl(engine, track.number, terms) if track.number in self._topology.descents else []
        else:
            sections = self._topology.track_sections[destination.name]
            targets = self._places(engine, [berth for berth in self._named if berth.section in sections], terms)
        return self._plan(engine.placed, self.ends.starts(engine.placed), targets, terms)

    def aside(self, engine: Engine, keep_clear: Collection[int]) -> list[Move]:
        """To a track where it is in nobody's way: a siding for choice."""
        terms = self.obstacles.terms(engine)
        places = [b for b in self._places(engine, self._named, terms) if b.section not in keep_clear]
        sidings = [berth for berth in places if self._topology.kind_of(berth.section) == "siding"]
        starts = self.ends.starts(engine.placed)
        return self._plan(engine.placed, starts, sidings, terms) or self._plan(engine.placed, starts, places, terms)

    def to_train(self, engine: Engine, train: Train, ignored: Collection[int] = ()) -> list[Move]:
        holding, station = engine.placed, self._station
        sections = self._topology.track_sections[train.track]
        if any(s in station.closed or station.keeper.holders.get(s, set()) - {engine.address} for s in sections):
            return []
        for other in station.engines.values():
            unsure = other.report.position if other.holding is None and other.report else None
            if unsure and station.graph.section_at(unsure.element, unsure.offset_m) in sections:
                return []
        entry, starts = self._arrivals.entry(station.graph.tracks[train.track]), self.ends.starts(holding, train)
        beside = self.ends.train_beside(holding)
        if beside is not None and beside[0] is train:
            toward = self.ends.node_toward(holding, beside[1])
            starts = {node: legs for node, legs in starts.items() if node == toward and node in entry.nodes}
        moves = self._plan(holding, starts, [replace(entry, length_m=0.0)], self.obstacles.terms(engine, ignored))
        if moves:
            moves[-1].kind = MoveKind.COUPLE
        return moves

    def to_hump(self, engine: Engine, ignored: Collection[int] = ()) -> list[Move]:
        """The push, and the locomotive's way out from the crest."""
        holding, topology, train = engine.placed, self._topology, engine.own_train
        terms = self.obstacles.terms(engine, ignored)
        if self.ends.bowl_track_of(holding) or any(berth.section in terms.barred for berth in self._hump):
            return []
        detours = {s for s, track in topology.track_of.items() if track.kind not in ("push", "receiving")}
        strict = self._arrivals.side(train.track)
        pushing = replace(terms, barred={*terms.barred, *(detours if strict else ())}, extra_m={}, length_m=None)
        wagons_end = self.ends.node_toward(holding, 1 if holding.wagons_ahead else -1)
        starts = {node: legs for node, legs in self.ends.starts(holding).items() if node == wagons_end}
        if not holding.wagons_ahead or holding.way.hump_signal_m is None or holding.head_m < holding.way.hump_signal_m:
            moves = self._plan(holding, starts, self._hump, pushing)
        else:
            moves = [Move(MoveKind.PUSH, holding.way, holding.rear_m, holding.way.hump_signal_m)]
        if not moves:
            return []
        push = moves[0]
        push.kind, push.way = MoveKind.PUSH, self.over_crest(push.way, train.leading_cut().track)
        leave = self._from_crest(engine, push, terms)
        return [push, leave] if leave else []

    def over_crest(self, way: Way, bowl_track: int) -> Way:
        """The same way as far as the crest, and then down to a bowl track."""
        descent, legs = self._topology.descents[bowl_track].path.legs, list(way.legs)
        if descent[0] not in legs:
            onward = self._station.graph.shortest_way(legs[-1], descent[0].__eq__)
            legs += (onward or [])[1:]
        return Way(self._topology, [*legs[: legs.index(descent[0])], *descent])

    def _from_crest(self, engine: Engine, push: Move, terms: Terms) -> Move | None:
        way, topology, length_m = push.way, self._topology, engine.locomotive.type.length_m
        if way.crest_m is None:
            return None
        leg, offset_m = way.path.place_at(way.crest_m - 0.05)
        start = topology.node_at(leg.reversed(), offset_m - 0.2 * leg.direction)
        own = {stretch.item for stretch in way.sections_between(push.start_m, way.crest_m)}
        lying = {passage.switch: passage.position for passage in way.path.switches}
        near = {stretch.item for stretch in way.sections_between(way.crest_m - 2 * length_m, way.crest_m)}
        under = {switch: at for switch, at in lying.items() if not topology.guards[switch].isdisjoint(near)}
        fits = [b for b in self._named if b.length_m >= length_m + BERTH_ROOM_M and b.section not in terms.barred]
        choices = [
            ([berth for berth in fits if berth.section in own], lying),
            ([berth for berth in fits if berth.section not in own], under),
        ]
        if self._station.settings.following_push:
            choices.reverse()
        for places, fixed in choices:
            runs = find_runs(topology, {start: 0.0}, places, replace(terms, fixed=fixed, length_m=None))
            if runs:
                out = Way(topology, topology.legs(runs[0].nodes, (leg.reversed(),)))
                move = self._move(out, runs[0], length_m, last=True)
                move.kind = MoveKind.LEAVE
                return move
        return None
