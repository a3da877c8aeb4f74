"""Sets a scenario's world up: trains on receiving tracks, locomotives behind them, wagons in the bowl."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from itertools import groupby
from pathlib import Path as FilePath
from typing import NamedTuple

from files.errors import InputError
from files.quoting import quoted
from sim.run.scenario import LocomotivePlan, Scenario, TrainPlan
from sim.sensors.gnss import CORRECTED, STANDALONE
from sim.train.engine import DieselElectric, EngineFactory
from sim.wiring.traces import read_trace
from sim.world.faults import parse_fault
from sim.world.world import Departures, World
from yard.generate.station import built_in_yard
from yard.graph import Graph
from yard.locomotives.catalogue import load_locomotive_type
from yard.model import Grade, Track, Yard
from yard.path import Path
from yard.store import load_yard
from yard.trains.assembly import MOST_WAGONS
from yard.trains.destinations import read_destinations
from yard.trains.model import Cut, SortingList, Wagon
from yard.trains.random_train import random_train
from yard.trains.sorting_list import read_sorting_list

_HEAD_GAP_M = (10.0, 30.0)
_LOCOMOTIVE_GAP_M = (20.0, 45.0)
_ROOM_BEHIND_M = 18.0
_STANDING_WAGONS = 6
_LONGEST_MADE_UP_WAGON_M = 14.8
_UNLISTED_WAGON_M = 14.0
_INLINE_WAGON_M = 13.92
USUAL_WAGONS = 60


def most_wagons(yard: Yard) -> int:
    """Of a made-up train that surely fits a receiving track."""
    longest_m = max((track.length_m for track in yard.tracks if track.kind == "receiving"), default=0.0)
    return int((longest_m - _HEAD_GAP_M[0]) / _LONGEST_MADE_UP_WAGON_M)


def with_receiving_fall(yard: Yard, fall_permille: float) -> Yard:
    ways = {span.element: span.direction for track in yard.tracks if track.kind == "receiving" for span in track.spans}
    elements = tuple(
        each.model_copy(update={"grades": (Grade(from_m=0, rise_permille=-fall_permille * ways[each.id]),)})
        if each.id in ways
        else each
        for each in yard.elements
    )
    return yard.model_copy(update={"elements": elements})


def _length_m(plan: TrainPlan, listed: SortingList) -> float:
    return listed.length_m + _UNLISTED_WAGON_M * plan.unlisted_wagons


class Arrival(NamedTuple):
    """A train that is about to be announced to the wayside server."""

    plan: TrainPlan
    listed: SortingList
    track: Track


class Staging:
    """`world` holds the locomotives, the bowl's standing wagons and the trains of `arrivals`."""

    def __init__(self, scenario: Scenario, engine: EngineFactory = DieselElectric) -> None:
        yard = load_yard(FilePath(scenario.yard)) if scenario.yard else built_in_yard()
        if scenario.receiving_fall_permille is not None:
            yard = with_receiving_fall(yard, scenario.receiving_fall_permille)
        self._scenario = scenario
        self.radio_traces = [read_trace(FilePath(name)) for name in scenario.world.radio_traces]
        self.graph = graph = Graph(yard)
        self._receiving = [track for track in yard.tracks if track.kind == "receiving"]
        if yard.hump is None or not self._receiving or not graph.bowl_tracks:
            raise InputError(
                f"{scenario.yard}: the yard has no hump with receiving and bowl tracks, so nothing to hump"
            )
        try:
            faults = [parse_fault(spec, graph) for spec in scenario.faults]
        except InputError as error:
            raise InputError(scenario.place(str(error))) from None
        for fault in faults:
            if fault.numbers.get("loco", 1) > len(scenario.locomotives):
                raise InputError(f"fault {quoted(fault.spec)}: the run has no locomotive {fault.numbers['loco']:g}")
        departures = Departures(**scenario.world.model_dump(exclude={"radio_traces"}))
        self.world = World(graph, scenario.seed, scenario.celsius, scenario.head_wind_mps, faults, departures)
        self._rng = self.world.rng("staging")
        self._tails_m: dict[str, float] = {}
        self._taken: set[str] = set()
        self._made_up = 0
        self.notices: dict[str, None] = {}
        """What the readers of the trains' files passed over or filled in, once each and in order."""
        self.arrivals: list[Arrival] = []
        for plan in scenario.trains:
            free = [track.id for track in self._receiving if track.id not in self._tails_m]
            self.arrivals.append(self.next_arrival(plan, free))
            self.place_train(self.arrivals[-1])
        for address, locomotive in enumerate(scenario.locomotives, start=1):
            self._place_locomotive(address, locomotive, engine)
        self._fill_bowl(scenario.empty_tracks)

    def next_arrival(self, plan: TrainPlan, free_tracks: Iterable[str]) -> Arrival:
        """Raises InputError if the train fits none of the free tracks."""
        listed = self._sorting_list(plan)
        source = plan.file or self._scenario.place(listed.name)
        tracks = [t for t in self._receiving if t.id in free_tracks and plan.track in (None, t.id)]
        if not tracks:
            wanted = f"{quoted(plan.track)} is not a free" if plan.track else "there is no free"
            raise InputError(f"{source}: {wanted} receiving track")
        length_m = _length_m(plan, listed)
        longest = max(tracks, key=lambda track: track.length_m)
        if length_m + _HEAD_GAP_M[0] > longest.length_m:
            raise InputError(
                f"{source}: the train is too long for its receiving track: {length_m:.0f} m, "
                f"and track {longest.id} holds {longest.length_m - _HEAD_GAP_M[0]:.0f} m"
            )
        roomy = [track for track in tracks if track.length_m > length_m + 120]
        return Arrival(plan, listed, self._rng.choice(roomy) if roomy else longest)

    def _sorting_list(self, plan: TrainPlan) -> SortingList:
        if plan.file:
            destinations = read_destinations(FilePath(plan.destinations)) if plan.destinations else None
            listed = read_sorting_list(FilePath(plan.file), tracks=self.graph.bowl_tracks, destinations=destinations)
            self.notices |= dict.fromkeys((*(destinations.notices if destinations else ()), *listed.notices))
            return listed
        self._made_up += 1
        if plan.cuts:
            return self._listed_inline(plan)
        fitting = max(most_wagons(self.graph.yard), 1)
        wagons = plan.wagons or min(USUAL_WAGONS, fitting)
        made_up = random_train(
            self.world.rng(f"list {self._made_up}"),
            wagons,
            sorted(self.graph.bowl_tracks),
            empty_share=plan.empty_share,
            marked_share=plan.marked_share,
            name=f"train {self._made_up}",
        )
        if plan.gross_t is None:
            return made_up
        loaded = (replace(c, wagons=tuple(replace(w, mass_t=plan.gross_t) for w in c.wagons)) for c in made_up.cuts)
        return replace(made_up, cuts=tuple(loaded))

    def _listed_inline(self, plan: TrainPlan) -> SortingList:
        if sum(cut.wagons for cut in plan.cuts) > MOST_WAGONS:
            raise InputError(self._scenario.place(f"cuts: a train has at most {MOST_WAGONS} wagons"))
        cuts = (
            Cut(number, cut.track, (Wagon("", cut.gross_t, _INLINE_WAGON_M, marks=cut.marks),) * cut.wagons)
            for number, cut in enumerate(plan.cuts, start=1)
        )
        return SortingList(f"train {self._made_up}", tuple(cuts))

    def place_train(self, arrival: Arrival) -> None:
        plan, listed, track = arrival
        path, start_m = self._path_of(track)
        length_m = _length_m(plan, listed)
        spare_m = track.length_m - length_m
        gap_m = self._rng.uniform(*_HEAD_GAP_M) if spare_m > 120 else _HEAD_GAP_M[0]
        gap_m = min(plan.head_gap_m or gap_m, spare_m)
        mass_error = self._rng.uniform(-0.08, 0.08) if plan.mass_error is None else plan.mass_error
        self.world.add_train(listed, track.id, path, start_m + track.length_m - gap_m, mass_error, plan.unlisted_wagons)
        self._tails_m[track.id] = spare_m - gap_m

    def _path_of(self, track: Track) -> tuple[Path, float]:
        path = Path(self.graph, (leg for leg, _ in groupby(map(self.graph.leg_of, track.spans))))
        return path, path.distance_of_place(track.spans[0].start) or 0.0

    def _place_locomotive(self, address: int, plan: LocomotivePlan, engine: EngineFactory) -> None:
        declared = load_locomotive_type(plan.type)
        needed_m = declared.length_m + _ROOM_BEHIND_M
        track = self._track_for(address, plan, needed_m)
        self._taken.add(track.id)
        path, start_m = self._path_of(track)
        if track.id in self._tails_m:
            gap_m = plan.gap_m or self._rng.uniform(*_LOCOMOTIVE_GAP_M)
            front_m = max(self._tails_m[track.id] - gap_m, needed_m)
        else:
            front_m = (track.length_m + declared.length_m) / 2
        is_reversed = self._rng.random() < 0.5 if plan.reversed is None else plan.reversed
        grade = CORRECTED if plan.gnss == "corrected" else STANDALONE
        self.world.add_locomotive(address, declared, path, start_m + front_m, -1 if is_reversed else 1, grade, engine)

    def _track_for(self, address: int, plan: LocomotivePlan, needed_m: float) -> Track:
        kinds = ["siding", "headshunt", "receiving", "run-round", "push"]
        tracks = [
            track
            for track in self.graph.yard.tracks
            if track.id not in self._taken
            and (track.id == plan.track if plan.track else track.kind in kinds)
            and self._tails_m.get(track.id, track.length_m) >= needed_m + _ROOM_BEHIND_M
        ]
        if not tracks:
            where = f"track {quoted(plan.track)}" if plan.track else "the yard"
            raise InputError(self._scenario.place(f"locomotive {address}: {where} is unknown or has no room for it"))
        if plan.track:
            return tracks[0]
        behind_train = plan.work == "hump"
        return min(tracks, key=lambda t: ((t.id in self._tails_m) != behind_train, kinds.index(t.kind)))

    def _fill_bowl(self, empty_tracks: tuple[int, ...]) -> None:
        """Each track holds a secured group, anywhere that leaves room for the wagons that are coming."""
        for number in empty_tracks:
            if number not in self.graph.bowl_tracks:
                raise InputError(f"{self._scenario.place('empty_tracks')}: the yard has no bowl track {number}")
        coming_m: Counter[int] = Counter()
        for arrival in self.arrivals:
            for cut in arrival.listed.cuts:
                coming_m[cut.track] += round(cut.length_m)
        bowl = self.world.bowl
        for number in sorted(set(self.graph.bowl_tracks) - set(empty_tracks)):
            longest_m = bowl.longest_free_m(number, _STANDING_WAGONS)
            free_m = self._rng.uniform(min(1.1 * coming_m[number] + 100, longest_m), longest_m)
            if self._scenario.bowl_free_m is not None:
                free_m = min(coming_m[number] + self._scenario.bowl_free_m, longest_m)
            if free_m > 0:
                bowl.stand_wagons(number, free_m, _STANDING_WAGONS, 2 * _STANDING_WAGONS)
        self.world.field.circuits.look_again()
