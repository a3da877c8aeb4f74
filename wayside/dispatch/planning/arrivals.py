"""Takes in trains that arrive, and says where there is room for one."""

import zlib
from collections import Counter

from wayside.dispatch.model import Engine, Train
from wayside.dispatch.station import Station
from wayside.dispatch.tuning import TUNING
from wayside.events.messages import Refusal
from wayside.safety.humping_check import Cause, HumpingCheck
from wayside.track.search import Terms, before_signal, find_runs
from wayside.track.topology import Berth
from yard.model import Track
from yard.trains.model import SortingList

_LIST_IDS = 16_000


class Arrivals:
    def __init__(self, station: Station, check: HumpingCheck) -> None:
        self._station, self._check = station, check
        self.receiving = {track.id: track for track in station.yard.tracks if track.kind == "receiving"}
        self._has_run_round = any(track.kind == "run-round" for track in station.yard.tracks)
        self._free: tuple[object, list[str]] = None, []
        self._sides: dict[str, str | None] = {}

    def entry(self, track: Track) -> Berth:
        """The track, as entered in the direction of humping."""
        topology = self._station.topology
        nodes: list[int] = []
        for span in track.spans:
            leg = topology.graph.leg_of(span)
            first, last = (
                topology.node_at(leg, at_m)
                for at_m in (span.from_m + 0.3 * leg.direction, span.to_m - 0.2 * leg.direction)
            )
            nodes += range(first, last + leg.direction, 2 * leg.direction)
        nodes = list(dict.fromkeys(nodes))
        return Berth(tuple(nodes), track.length_m, topology.pieces[nodes[0] >> 1].section, False)

    def side(self, track: str) -> str | None:
        """The push track on the shortest way to the hump; empty if that way has none, and None with no way."""
        if track not in self._sides:
            topology, runs = self._station.topology, []
            if topology.hump_signal is not None:
                start = self.entry(self.receiving[track]).nodes[-1]
                detours = {s: 1000.0 for s, other in topology.track_of.items() if other.kind == "run-round"}
                targets = before_signal(topology, topology.hump_signal)
                runs = find_runs(topology, {start: 0.0}, targets, Terms(extra_m=detours))
            sections = (topology.pieces[node >> 1].section for run in runs for node in run.nodes)
            pushes = (topology.track_of[section].id for section in sections if topology.kind_of(section) == "push")
            self._sides[track] = next(pushes, "") if runs else None
        return self._sides[track]

    def announce(self, track_id: str, listed: SortingList) -> Train:
        station = self._station
        if station.hump is None:
            raise Refusal("no-hump")
        if track_id not in station.graph.tracks:
            raise Refusal("unknown-track", track=track_id)
        if track_id not in self.receiving or self.side(track_id) is None:
            raise Refusal("not-receiving", track=track_id)
        room_m = self.receiving[track_id].length_m - TUNING.least_head_gap_m
        if listed.length_m > room_m:
            raise Refusal("train-too-long", track=track_id, length_m=round(listed.length_m), room_m=round(room_m))
        self._check_bowl(listed)
        if self._in_use(track_id):
            raise Refusal("track-in-use", track=track_id)
        station.last_train_id += 1
        train = Train(station.last_train_id, track_id, listed, self._list_id(listed))
        station.trains[train.id] = train
        station.log.event("train-announced", train=listed.name, track=track_id, wagons=train.left)
        return train

    def place_of(self, engine: Engine) -> tuple[str, float] | None:
        """The receiving track that holds the whole consist, wagons toward the hump, and the room before them."""
        holding = engine.placed
        track = self._station.topology.track_of.get(holding.way.section_at(holding.centre_m).item)
        if track is None or track.id not in self.receiving or self._station.waiting_train(track.id):
            return None
        way = holding.way if holding.wagons_ahead else holding.way.reversed()
        head_m = holding.head_m if holding.wagons_ahead else way.length_m - holding.rear_m
        along_m, (leg, offset_m) = 0.0, way.path.place_at(head_m)
        for span in track.spans:
            into_m = (offset_m - span.from_m) * span.direction
            if self._station.graph.leg_of(span) == leg and 0 <= into_m <= span.length_m:
                inside = along_m + into_m >= holding.length_m
                return (track.id, track.length_m - along_m - into_m) if inside else None
            along_m += span.length_m
        return None

    def leave_wagons(self, engine: Engine, track: str, head_gap_m: float) -> None:
        """They wait as a new train, whose list is what was left of the old one."""
        station, old = self._station, engine.own_train
        listed = SortingList(old.listed.name, tuple(old.cuts_left()))
        station.last_train_id += 1
        train = Train(station.last_train_id, track, listed, self._list_id(listed), head_gap_m=head_gap_m)
        del station.trains[old.id]
        station.trains[train.id] = train
        engine.train, engine.placed.wagons_m, engine.settled = None, 0.0, False
        station.log.clear("cannot-hold", engine.address)
        station.log.event("train-left", locomotive=engine.name, train=listed.name, track=track)

    def _check_bowl(self, listed: SortingList) -> None:
        bowl, coming_m = self._station.graph.bowl_tracks, Counter[int]()
        for cut in listed.cuts:
            if cut.track not in bowl:
                raise Refusal("unknown-bowl-track", cut=cut.number, bowl_track=cut.track)
            coming_m[cut.track] += round(cut.length_m)
        for number, length_m in coming_m.items():
            if length_m > bowl[number].length_m:
                room_m = round(bowl[number].length_m)
                raise Refusal("bowl-too-short", bowl_track=number, length_m=length_m, room_m=room_m)
        for refusal in self._check.refusals(listed, {}):
            if refusal.code not in (Cause.BARRIER_NEEDED, Cause.SHOES_NEEDED):
                raise Refusal("cut-unstoppable", reason=refusal.text, cause=refusal.code.value, **refusal.parameters)

    def _list_id(self, listed: SortingList) -> int:
        """It comes from the content, so that a server which lost its state does not hand out an old one again."""
        figures = repr([[(wagon.mass_t, wagon.length_m) for wagon in cut.wagons] for cut in listed.cuts])
        taken = {train.list_id for train in self._station.trains.values()}
        taken |= {engine.report.list_id for engine in self._station.engines.values() if engine.report}
        list_id = zlib.crc32(figures.encode()) % _LIST_IDS + 1
        while list_id in taken:
            list_id += 1
        return list_id

    def _in_use(self, track_id: str) -> bool:
        station = self._station
        if station.waiting_train(track_id):
            return True
        for section in station.topology.track_sections[track_id]:
            if section in station.topology.switch_sections:
                continue
            holders = [station.engines[address] for address in station.keeper.holders.get(section, ())]
            if (
                section in station.claims.queues
                or section in station.interlocking.locks
                or any(engine.moves or engine.has_wagons for engine in holders)
            ):
                return True
        return False

    def free_tracks(self) -> list[str]:
        """With no run-round, one track is kept free for locomotives to get behind the trains."""
        station = self._station
        # Every overview asks, and working it out each time was measured to double an overview's cost.
        revision = station.revision + station.interlocking.revision + station.keeper.revision
        grounds = station.field.station_version, revision, len(station.claims.queues), len(station.keeper.holders)
        if grounds != self._free[0]:
            self._free = grounds, self._free_tracks()
        return list(self._free[1])

    def _free_tracks(self) -> list[str]:
        station = self._station
        free = [
            track
            for track in self.receiving
            if all(
                station.field.clear(section) and section not in station.closed and section not in station.keeper.holders
                for section in station.topology.track_sections[track]
            )
            and not self._in_use(track)
            and self.side(track) is not None
        ]
        return free if self._has_run_round or len(free) > 1 or not station.trains else []
