"""A world with no control code in it, for tests of the physics."""

from dataclasses import replace

from onboard.equipment import Actuation
from sim.train.bodies import draw_wagon
from sim.world.world import World
from wayside.equipment import Controls
from yard.generate.station import built_in_yard
from yard.graph import Graph
from yard.locomotives.catalogue import load_locomotive_type
from yard.model import Aspect
from yard.path import Path
from yard.trains.model import Cut, SortingList, Wagon

LOADED = Wagon("", 80.0, 13.92)


class Bench:
    def __init__(self, seed=1, faults=()):
        self.graph = Graph(built_in_yard())
        self.world = World(self.graph, seed, faults=faults)
        self.mechanics = self.world.mechanics
        yard = self.graph.yard
        self.controls = Controls(
            (None,) * len(yard.switches), (Aspect.STOP,) * len(yard.signals), (0,) * len(yard.retarders)
        )

    def lay(self, path):
        for passage in path.switches:
            self.world.field.switches.lay(passage.switch, passage.position)

    def roll(self, track, front_m, speed_mps, wagons=1, wagon=LOADED, **body):
        """A free cut on a bowl track's descent; `front_m` counts from the crest."""
        descent, rng = self.world.descents[track], self.world.rng(f"cut {track} {front_m}")
        bodies = [replace(draw_wagon(wagon, 0, 15, rng), **body) for _ in range(wagons)]
        vehicles = self.mechanics.place(descent.path, descent.crest_m + front_m, bodies)
        self.mechanics.vehicles["speed_mps"][vehicles] = speed_mps
        self.world.field.circuits.look_again()
        return vehicles

    def into_track_m(self, track):
        descent = self.world.descents[track]
        return descent.track_start_m - descent.crest_m

    def locomotive(self, track="R1", at_m=60.0, facing=1, address=1):
        path = Path(self.graph, [self.graph.leg_of(self.graph.tracks[track].spans[0])])
        self.world.add_locomotive(address, load_locomotive_type("tem2"), path, at_m, facing)
        return self.world.locomotives[address], path

    def train(self, path, tail_m, wagons):
        listed = SortingList("test", (Cut(1, 1, (LOADED,) * wagons),))
        train = self.world.add_train(listed, "R1", path, tail_m + listed.length_m, 0.0)
        self.mechanics.vehicles["hold_n"][train.vehicles] = 0
        return train

    def run(self, seconds, until=lambda: False, **command):
        for _ in range(round(seconds * 10)):
            actuation = Actuation(**command, heartbeat=self.world.ticks + 1)
            self.world.step(dict.fromkeys(self.world.locomotives, actuation), self.controls)
            if until():
                return

    def speed(self, vehicle):
        return float(self.mechanics.vehicles["speed_mps"][vehicle])

    def travel(self, vehicle):
        return float(self.mechanics.vehicles["travel_m"][vehicle])

    def found(self):
        return [violation.check for violation in self.world.findings.violations]
