"""The hump controller in closed loop with the simulated yard, and a plain stand-in for the locomotive."""

from collections.abc import Callable, Iterable, Sequence
from functools import cache
from types import SimpleNamespace

from sim.train.bodies import draw_locomotive, draw_wagon
from sim.world.faults import parse_fault
from sim.world.ledger import CutFate
from sim.world.world import World
from wayside.equipment import TICK_S, Controls, Indications
from wayside.hump.controller import HumpController
from wayside.hump.model import HumpEvent, HumpOutput, Pusher
from yard.generate.station import built_in_yard
from yard.graph import Graph
from yard.locomotives.catalogue import load_locomotive_type
from yard.model import Aspect
from yard.trains.model import Cut, Mark, SortingList, Wagon

LOADED = Wagon("", 84.0, 13.92)
EMPTY = Wagon("", 23.0, 13.92)
DANGEROUS = Wagon("", 70.0, 13.92, marks=frozenset({Mark.DANGEROUS}))
NO_HUMP = Wagon("", 60.0, 13.92, marks=frozenset({Mark.NO_HUMP}))
_PUSH_TICKS = 3
TEM2 = load_locomotive_type("tem2")


@cache
def built_in_graph() -> Graph:
    return Graph(built_in_yard())


def train_of(*cuts: tuple[int, Sequence[Wagon]]) -> SortingList:
    return SortingList("test train", tuple(Cut(n, track, tuple(own)) for n, (track, own) in enumerate(cuts, start=1)))


class Rig:
    def __init__(
        self,
        train: SortingList,
        *,
        seed: int = 1,
        graph: Graph | None = None,
        faults: Iterable[str] = (),
        celsius: float = 15.0,
        wind_mps: float = 1.0,
        free_m: Callable[[int], float] = lambda _: 150.0,
        head_before_crest_m: float = 30.0,
    ) -> None:
        self.graph = graph = graph or built_in_graph()
        self.world = world = World(graph, seed, celsius, wind_mps, [parse_fault(spec, graph) for spec in faults])
        self.closed: set[int] = set()
        self.hump = HumpController(graph, closed=self.closed)
        for track in graph.bowl_tracks:
            world.bowl.stand_wagons(track, min(free_m(track), world.bowl.longest_free_m(track, 3)), 3, 6)
        path = self.hump.layout.approach(None)
        assert path is not None
        head_m = path.distance_of_place(self.hump.layout.hump.crest) - head_before_crest_m
        rng = world.rng("rig")
        mass_error = rng.uniform(-0.08, 0.08)
        bodies = [*(draw_wagon(w, mass_error, celsius, rng) for w in train.wagons), draw_locomotive(TEM2, rng)]
        for passage in path.switches:
            world.field.switches.lay(passage.switch, passage.position)
        *wagons, self._locomotive = world.mechanics.place(path, head_m, bodies)
        world.mechanics.facing[self._locomotive] = 1
        world.mechanics._dissolve(self._locomotive)
        world.mechanics._form_rake(self._locomotive)
        world.incidents._locomotives = {1: SimpleNamespace(vehicle=self._locomotive)}
        self.fates: list[CutFate] = world.ledger.add_train(train, "", wagons).cuts
        self._start_m = head_before_crest_m + sum(body.length_m for body in bodies[:-1])
        self._force_n = 0.0
        self.route_set = True
        self.events: list[HumpEvent] = []
        self.output = HumpOutput()
        self.alter: Callable[[Indications], Indications] = lambda seen: seen
        self._controls: Controls | None = None
        world.field.circuits.look_again()
        world.step({}, None)
        self.step()
        self.hump.load(train, TEM2)

    @property
    def speed_mps(self) -> float:
        return float(self.world.mechanics.vehicles["speed_mps"][self._locomotive])

    @property
    def codes(self) -> list[str]:
        return [event.code for event in self.events]

    @property
    def tracks_reached(self) -> list[int | None]:
        return [fate.track_reached for fate in self.fates]

    @property
    def violations(self) -> list[str]:
        return [violation.text for violation in self.world.findings.violations]

    @property
    def waits_for(self) -> str | None:
        waiting = self.hump.waits_for()
        return waiting and waiting["code"]

    def close(self, *sections: str) -> None:
        self.closed.update(self.graph.section_index[name] for name in sections)

    def step(self) -> None:
        world = self.world
        before_m = self._start_m - float(world.mechanics.vehicles["travel_m"][self._locomotive])
        seen = world.field.indications(world.now_s)
        assert seen is not None
        output = self.hump.tick(world.now_s, self.alter(seen), Pusher(before_m, self.speed_mps, self.route_set))
        self.events += self.hump.take_events()
        if output is not self.output or self._controls is None:
            yard = self.graph.yard
            switches = tuple(output.switches.get(switch) for switch in range(len(yard.switches)))
            aspects = tuple(output.aspect if each.id == yard.hump.signal else Aspect.STOP for each in yard.signals)
            self._controls = Controls(switches, aspects, output.retarder_steps, output.uncoupler)
        self.output = output
        if world.ticks % _PUSH_TICKS == 0:
            self._push(before_m)
        world.step({}, self._controls)

    def _push(self, before_m: float) -> None:
        mechanics, output = self.world.mechanics, self.output
        rake = mechanics.vehicles[mechanics.rake_of(self._locomotive)]
        inertia_kg = float(rake["inertia_kg"].sum())
        speed_mps = float((rake["speed_mps"] * rake["inertia_kg"]).sum()) / inertia_kg
        holding_n = float(rake["drag_n"].sum() - rake["hold_n"].sum() - rake["gravity_n"].sum())
        slowing_mps2 = min(max(0.8 * holding_n, 30e3) / inertia_kg, 0.1)
        wanted_mps = output.set_speed_mps
        for step in output.steps:
            if before_m <= step.before_crest_m:
                wanted_mps = step.speed_mps
            else:
                ahead_m = max(before_m - step.before_crest_m - 2 * speed_mps, 0.0)
                wanted_mps = min(wanted_mps, (step.speed_mps**2 + 2 * slowing_mps2 * ahead_m) ** 0.5)
        change_mps2 = min((wanted_mps - speed_mps) / 2.0, 0.025 + 60e3 / inertia_kg, 0.16)
        force_n = max(holding_n + inertia_kg * max(change_mps2, -0.15), -110e3) if wanted_mps else -110e3
        if output.aspect is Aspect.BACK and speed_mps < 0.05:
            mechanics.vehicles["pull_n"][self._locomotive] = -150e3 * (speed_mps > -0.8)
            mechanics.vehicles["hold_n"][self._locomotive] = 0.0
            return
        self._force_n += (min(force_n, 330e3) - self._force_n) * TICK_S * _PUSH_TICKS
        mechanics.vehicles["pull_n"][self._locomotive] = max(self._force_n, 0.0)
        mechanics.vehicles["hold_n"][self._locomotive] = max(-self._force_n, 0.0)

    def run_for(self, seconds: float) -> None:
        for _ in range(round(seconds / TICK_S)):
            self.step()

    def run_until(self, done: Callable[[], object], limit_s: float = 1500.0) -> None:
        end_s = self.world.now_s + limit_s
        while not done():
            assert self.world.now_s < end_s, f"not reached in time; last events: {self.events[-3:]}"
            self.step()

    def finish(self) -> "Rig":
        """Humps the train to its end, and lets the cuts run out."""
        self.run_until(lambda: self.output.finished and not self.hump.rolling)
        self.run_for(2.0)
        self.world.let_cuts_run_out()
        return self
