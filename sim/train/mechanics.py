"""All vehicles of a yard: places them, couples and parts them, and steps the compiled physics."""

from collections.abc import Iterator, Sequence
from dataclasses import fields
from typing import NamedTuple

import numpy as np

from sim.train import dynamics, records, sighting, walking
from sim.train.bodies import Body
from sim.train.cells import Cells, Spot
from sim.train.plugged import TrainModel, step_plugged
from sim.train.records import MAX_AXLES, NOBODY, Records
from yard.path import Path

MOST_VEHICLES = 8192
_MOST_EVENTS = 1024


class Happening(NamedTuple):
    """`kind` is one of the events in `records`. On a touch, `subject` ran into the vehicle `other`."""

    kind: int
    subject: int
    other: int
    value: float


class Survey(NamedTuple):
    """A vehicle as it truly is. Ahead and behind are its rake's, and a range below zero means nothing in sight."""

    element: int
    offset_m: float
    direction: int
    speed_mps: float
    travel_m: float
    range_ahead_m: float
    range_behind_m: float
    rake_ahead_m: float
    rake_behind_m: float


def probes(spots: Sequence[tuple[Spot, float]]) -> Records:
    """Each looks from a spot along the track, as far as its reach."""
    return np.array([(cell, way, offset_m, reach_m) for (cell, offset_m, way), reach_m in spots], records.PROBE)


class Mechanics:
    def __init__(self, track: Cells) -> None:
        self.track = track
        yard = track.graph.yard
        self.vehicles: Records = np.zeros(MOST_VEHICLES, records.VEHICLE)
        self._axles: Records = np.zeros(MOST_VEHICLES * MAX_AXLES, records.AXLE)
        self._rakes: Records = np.zeros(MOST_VEHICLES, records.RAKE)
        self._events: Records = np.zeros(_MOST_EVENTS, records.EVENT)
        self.section_axles: Records = np.zeros(len(yard.sections), np.int64)
        self.retarders: Records = np.array([(each.position, 0, 0) for each in yard.retarders], records.RETARDER)
        self._free_vehicles = list(range(MOST_VEHICLES))[::-1]
        self._free_rakes = list(range(MOST_VEHICLES))[::-1]
        self._rakes_used = 0
        self._scene = (track.cells, track.ways, track.switches, self._axles, self.vehicles)
        self.train_model: TrainModel | None = None
        self.facing: dict[int, int] = {}
        """For each locomotive: +1 if its own front looks the way of its rake."""

    def place(self, path: Path, front_m: float, bodies: Sequence[Body], facing: int = 0) -> list[int]:
        """Stands a rake on a path, the first body in front. A `facing` makes its one body a locomotive."""
        indices = [self._free_vehicles.pop() for _ in bodies]
        ahead = NOBODY
        for index, body in zip(indices, bodies, strict=True):
            self.vehicles[index] = 0
            vehicle = self.vehicles[index]
            for field in fields(body):
                vehicle[field.name] = getattr(body, field.name)
            first = index * MAX_AXLES
            vehicle["ahead"], vehicle["rear_axle"], vehicle["front_axle"] = ahead, first, first + body.axles - 1
            front_m -= body.length_m
            for number, at_m in enumerate(body.axle_places_m(), start=first):
                cell, offset_m, direction = self.track.spot_on(path, front_m + at_m)
                self._axles[number] = (cell, direction, index, NOBODY, NOBODY, offset_m)
                walking.put_on_cell(self.track.cells, self._axles, self.section_axles, number, cell)
            ahead = index
        if facing:
            self.facing[indices[0]] = facing
        self._form_rake(indices[-1])
        return indices

    def remove_rake(self, index: int) -> list[int]:
        indices = self.rake_of(index)
        self._dissolve(index)
        for each in indices:
            for number in self._axles_of(each):
                walking.take_off_cell(self.track.cells, self._axles, self.section_axles, number)
            self.facing.pop(each, None)
        self._free_vehicles += indices
        return indices

    def rake_of(self, index: int) -> list[int]:
        """From rear to front."""
        return list(self._chain(int(self._rakes["rear"][self.vehicles["rake"][index]])))

    def is_powered(self, index: int) -> bool:
        return bool(self._rakes["powered"][self.vehicles["rake"][index]])

    def is_awake(self, index: int) -> bool:
        return bool(self._rakes["awake"][self.vehicles["rake"][index]])

    def wake(self, index: int) -> None:
        self._rakes["awake"][self.vehicles["rake"][index]] = 1

    def any_rolling(self) -> bool:
        rakes = self._rakes[: self._rakes_used]
        return bool((rakes["awake"] > rakes["powered"]).any())

    def step(self, head_wind_mps: float, air_density: float, dt_s: float) -> list[Happening]:
        if self.train_model:
            self._step_plugged(self.train_model, head_wind_mps, air_density, dt_s)
        count = dynamics.step(
            *self._scene,
            self._rakes[: self._rakes_used],
            self.section_axles,
            self.retarders,
            self._events,
            head_wind_mps,
            air_density,
            dt_s,
            self.train_model is not None,
        )
        if not count:
            return []
        if count >= _MOST_EVENTS:
            raise OverflowError("more happened in one tick than the simulator can record")
        happenings = []
        for kind, subject, other, value in self._events[1 : count + 1].tolist():
            if kind == records.PARTED:
                self._part(subject)
            elif kind == records.HIT_BUFFER:
                self.vehicles["speed_mps"][self.rake_of(subject)] = 0.0
            elif kind in (records.TOUCHED_AHEAD, records.TOUCHED_BEHIND):
                other, axle = int(self._axles["vehicle"][other]), other
                if self.vehicles["rake"][other] == self.vehicles["rake"][subject]:
                    continue
                self._couple(subject, kind == records.TOUCHED_AHEAD, other, axle)
            happenings.append(Happening(kind, subject, other, value))
        return happenings

    def _step_plugged(self, model: TrainModel, head_wind_mps: float, air_density: float, dt_s: float) -> None:
        bodies = (self.track.cells, self._axles, self.vehicles, self.retarders)
        for number in sorted({int(self.vehicles["rake"][locomotive]) for locomotive in self.facing}):
            rake = self._rakes[number]
            dynamics.load_forces(*bodies, rake, head_wind_mps, air_density)
            step_plugged(model, self.vehicles, list(self._chain(int(rake["rear"]))), dt_s)

    def compile(self) -> None:
        """Runs each compiled function on nothing, so that its first real call is as quick as the rest."""
        none, out = np.zeros(0, records.PROBE), np.zeros(0)
        dynamics.step(
            *self._scene, self._rakes[:0], self.section_axles, self.retarders, self._events, 0.0, 0.0, 0.0, False
        )
        self.speeds_toward(none, out)
        self.free_lengths(none, out)

    def survey(self, index: int) -> Survey:
        return Survey._make(sighting.survey(*self._scene, self._rakes, index))

    def speeds_toward(self, probes: Records, out: Records) -> None:
        sighting.speeds_toward(*self._scene, probes, out)

    def free_lengths(self, probes: Records, out: Records) -> None:
        sighting.free_lengths(*self._scene, probes, out)

    def walk(self, spot: Spot, distance_m: float) -> Spot:
        return walking.walk(*self._scene[:3], *spot, distance_m)

    def first_vehicle(self, spot: Spot, reach_m: float) -> int | None:
        axle = walking.nearest_axle(*self._scene, *spot, reach_m, NOBODY)[0]
        return int(self._axles["vehicle"][axle]) if axle >= 0 else None

    def retarder_at(self, axle: int) -> int:
        return int(self.track.cells["retarder"][self._axles["cell"][axle]])

    def _chain(self, index: int) -> Iterator[int]:
        ahead = self.vehicles["ahead"]
        while index != NOBODY:
            yield index
            index = int(ahead[index])

    def _axles_of(self, index: int) -> range:
        return range(index * MAX_AXLES, index * MAX_AXLES + int(self.vehicles["axles"][index]))

    def _form_rake(self, rear: int) -> None:
        number = self._free_rakes.pop()
        self._rakes_used = max(self._rakes_used, number + 1)
        indices = list(self._chain(rear))
        self.vehicles["rake"][indices] = number
        powered = any(index in self.facing for index in indices)
        length_m = self.vehicles["length_m"][indices].sum() + self.vehicles["stretch_m"][indices[:-1]].sum()
        self._rakes[number] = (rear, indices[-1], 1, powered, 0, length_m)

    def _dissolve(self, index: int) -> None:
        number = int(self.vehicles["rake"][index])
        self._rakes["awake"][number] = 0
        self._free_rakes.append(number)

    def _part(self, index: int) -> None:
        rear, ahead = self.rake_of(index)[0], int(self.vehicles["ahead"][index])
        self._dissolve(index)
        self.vehicles["ahead"][index] = NOBODY
        self._form_rake(rear)
        self._form_rake(ahead)

    def _couple(self, striker: int, by_its_front: bool, struck: int, struck_axle: int) -> None:
        on_its_front = struck_axle == self.vehicles["front_axle"][struck]
        if by_its_front == on_its_front:
            # Wagons keep facing the way of humping, so it is the locomotive that is turned in the books.
            if len(self.rake_of(striker)) == 1 and striker in self.facing:
                self._turn(striker)
                by_its_front = not by_its_front
            else:
                self._turn(struck)
        behind, ahead = (striker, struck) if by_its_front else (struck, striker)
        rear = self.rake_of(behind)[0]
        if self.vehicles["ahead"][behind] != NOBODY or self.rake_of(ahead)[0] != ahead:
            self.vehicles["speed_mps"][self.rake_of(striker)] = 0.0
            return
        self._dissolve(behind)
        self._dissolve(ahead)
        joint = self.vehicles[behind]
        joint["ahead"], joint["pin_open"], joint["coupler_n"] = ahead, 0, 0.0
        joint["stretch_m"] = -joint["slack_m"] / 2
        self._form_rake(rear)

    def _turn(self, index: int) -> None:
        indices = self.rake_of(index)
        self._dissolve(index)
        joints = ["slack_m", "stretch_m", "coupler_n", "pin_open"]
        before = self.vehicles[indices].copy()
        for place, each in enumerate(indices):
            vehicle = self.vehicles[each]
            vehicle["ahead"] = indices[place - 1] if place else NOBODY
            for name in joints:
                vehicle[name] = before[name][place - 1]
            vehicle["front_axle"], vehicle["rear_axle"] = vehicle["rear_axle"], vehicle["front_axle"]
            for name in ("speed_mps", "travel_m", "step_m", "pull_n"):
                vehicle[name] = -vehicle[name]
            self._axles["direction"][self._axles_of(each)] *= -1
            if each in self.facing:
                self.facing[each] *= -1
        self._form_rake(indices[-1])
