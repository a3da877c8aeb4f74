"""The whole simulated yard, stepped 0.1 s at a time."""

import random
from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple

from onboard.equipment import TICK_S, Actuation
from sim.findings import Findings
from sim.sensors.gnss import CORRECTED, GnssReceiver, Grade
from sim.train import records
from sim.train.bodies import Body, draw_locomotive, draw_running, draw_wagon
from sim.train.cells import Cells
from sim.train.engine import DieselElectric, EngineFactory
from sim.train.mechanics import Happening, Mechanics
from sim.world.bowl import STANDING_WAGON, Bowl, put_shoes
from sim.world.faults import Fault, Faults
from sim.world.field import Field
from sim.world.incidents import Incidents
from sim.world.ledger import Ledger, TrueTrain
from sim.world.locomotive import SimulatedLocomotive
from sim.world.mishaps import Mishaps
from sim.world.uncoupler import Uncoupler
from sim.world.weather import Weather
from wayside.equipment import Controls
from yard.descent import find_descents
from yard.graph import Graph
from yard.locomotives.model import LocomotiveType
from yard.model import Aspect
from yard.path import Path
from yard.trains.model import SortingList
from yard.units import GRAVITY_MPS2

_SECURING_BASE_N, _SECURING_SHARE_OF_WEIGHT = 80e3, 0.005
_LONGEST_RUN_OUT_TICKS = 18_000
_TOWED_AFTER_S = 60.0


class Departures(NamedTuple):
    """From the declared, on top of all that the seed draws."""

    resistance_scale: float = 1.0
    bowl_gradient_error_permille: float = 0.0
    effort_gauge: bool = True
    read_backs: bool = True
    """Retarders and the uncoupler's display report their state."""


class World:
    def __init__(
        self,
        graph: Graph,
        seed: int,
        celsius: float = 15.0,
        head_wind_mps: float = 0.0,
        faults: Iterable[Fault] = (),
        departures: Departures | None = None,
    ) -> None:
        self.departures = departures = departures or Departures()
        self.graph, self._seed = graph, seed
        self.descents = find_descents(graph)
        assert graph.yard.hump is not None
        self.ticks, self.now_s = 0, 0.0
        self.faults = Faults(faults)
        self.findings, self.ledger = Findings(), Ledger()
        self.locomotives: dict[int, SimulatedLocomotive] = {}
        self.weather = Weather(celsius, head_wind_mps, self.rng("weather"))
        self.mechanics = Mechanics(
            Cells(graph, self.descents, self.rng("track"), departures.bowl_gradient_error_permille)
        )
        self.running = draw_running(self.rng("running"), departures.resistance_scale)
        self.incidents = Incidents(self.mechanics, self.ledger, self.locomotives, self.findings)
        self.field = Field(self.mechanics, self.descents, self.weather, self.rng("field"), self._thrown_under)
        self.bowl = Bowl(self.mechanics, self.descents, self.ledger, self.rng("bowl"))
        self._uncoupler = Uncoupler(self.mechanics, self.ledger, graph.yard.hump.crest, self.rng("uncoupler"))
        self._mishaps = Mishaps(self.mechanics, self.ledger, self.field, self.locomotives, self.rng("mishaps"))
        self.left_foul: list[int] = []
        self._dead_since_s: dict[int, float] = {}
        self.happenings: list[Happening] = []
        """Of the last step."""
        self.after_move: Callable[[], None] = lambda: None
        self.struck: list[Fault] | None = None
        """The faults that struck in the last step; None if none struck or cleared."""

    def rng(self, purpose: str) -> random.Random:
        """Each part draws from its own stream, so that a change in one leaves the others' draws alone."""
        return random.Random(f"{self._seed}/{purpose}")

    def add_locomotive(
        self,
        address: int,
        declared: LocomotiveType,
        path: Path,
        front_m: float,
        facing: int,
        gnss: Grade = CORRECTED,
        engine: EngineFactory = DieselElectric,
    ) -> None:
        rng = self.rng(f"locomotive {address}")
        (vehicle,) = self._place(path, front_m, [draw_locomotive(declared, rng)], facing)
        receiver = GnssReceiver(self.rng(f"gnss {address}"), self.graph.yard, gnss)
        self.locomotives[address] = SimulatedLocomotive(
            address,
            declared,
            self.mechanics,
            vehicle,
            engine(declared, rng),
            receiver,
            rng,
            self.departures.effort_gauge,
        )

    def add_train(
        self, listed: SortingList, track: str, path: Path, head_m: float, mass_error: float, unlisted: int = 0
    ) -> TrueTrain:
        rng = self.rng(f"train {len(self.ledger.trains)}")
        wagons = (*listed.wagons, *[STANDING_WAGON] * unlisted)
        bodies = [draw_wagon(wagon, mass_error, self.weather.celsius, rng, self.running) for wagon in wagons]
        vehicles = self._place(path, head_m, bodies)
        self.secure(vehicles)
        train = self.ledger.add_train(listed, track, vehicles)
        self._mishaps.set_faults(self.faults.active)
        return train

    def secure(self, vehicles: list[int]) -> None:
        """Shoes go under the first wagons until they hold the group with a good margin."""
        weight_n = float(self.mechanics.vehicles["mass_kg"][vehicles].sum()) * GRAVITY_MPS2
        needed_n = _SECURING_BASE_N + _SECURING_SHARE_OF_WEIGHT * weight_n
        for vehicle in vehicles:
            needed_n -= put_shoes(self.mechanics, vehicle, 2)
            self.ledger.shod[vehicle] = float(self.mechanics.vehicles["travel_m"][vehicle])
            if needed_n <= 0:
                return

    def unsecure(self, vehicles: list[int]) -> None:
        for vehicle in vehicles:
            if self.ledger.shod.pop(vehicle, None) is not None:
                self.mechanics.vehicles["hold_n"][vehicle] = 0.0

    def visit_cab(self, address: int) -> None:
        if address in self.locomotives:
            self.locomotives[address].visited = True

    def take_away(self, vehicle: int) -> None:
        """Another locomotive, which is not simulated, removes a whole rake."""
        vehicles = self.mechanics.remove_rake(vehicle)
        for wagon in self.ledger.among(vehicles):
            self.ledger.mark_gone(wagon, True)
        for each in vehicles:
            self.ledger.forget(each)
        self.bowl.forget(vehicles)
        self.field.circuits.look_again()

    def _place(self, path: Path, front_m: float, bodies: list[Body], facing: int = 0) -> list[int]:
        rear_m = front_m - sum(body.length_m for body in bodies)
        for passage in path.switches:
            if rear_m <= passage.at_m <= front_m:
                self.field.switches.lay(passage.switch, passage.position)
        vehicles = self.mechanics.place(path, front_m, bodies, facing)
        self.field.circuits.look_again()
        return vehicles

    def step(self, commands: Mapping[int, Actuation], controls: Controls | None) -> None:
        """A locomotive with no command here goes on with its last, until its watchdog brakes it."""
        now_s = self.now_s
        for address, locomotive in list(self.locomotives.items()):
            locomotive.drive(now_s, commands.get(address))
            if locomotive.dead:
                self._tow_away(locomotive)
        self.field.obey(now_s, controls)
        self._uncoupler.step(now_s, self.field.display, self.field.aspects[self.field.hump_signal] is not Aspect.STOP)
        self._move_vehicles()
        now_s = self.now_s
        self.field.observe(now_s)
        for locomotive in self.locomotives.values():
            locomotive.observe()
        self.struck = self.faults.advance(now_s)
        if self.struck is not None:
            self._apply_faults(self.struck)
        self._mishaps.watch(now_s)

    def _tow_away(self, locomotive: SimulatedLocomotive) -> None:
        if abs(locomotive.speed_mps) > 0.05 or locomotive.address not in self._dead_since_s:
            self._dead_since_s[locomotive.address] = self.now_s
        elif self.now_s - self._dead_since_s[locomotive.address] > _TOWED_AFTER_S:
            self.take_away(locomotive.vehicle)
            del self.locomotives[locomotive.address]

    def let_cuts_run_out(self) -> None:
        """Cuts may creep along the bowl for many minutes after the last retarder, with nothing to control them."""
        for locomotive in self.locomotives.values():
            locomotive.park()
        for tick in range(_LONGEST_RUN_OUT_TICKS):
            if tick % 50 == 0 and not self.mechanics.any_rolling():
                return
            self._move_vehicles()

    def _move_vehicles(self) -> None:
        self.weather.step()
        self.happenings = self.mechanics.step(self.weather.head_wind_mps, self.weather.air_density, TICK_S)
        self.ticks += 1
        self.now_s = self.ticks / round(1 / TICK_S)
        for happening in self.happenings:
            self._notice(happening)
        self.after_move()

    def _thrown_under(self, switch: int) -> None:
        self.incidents.thrown_under(self.now_s, switch)

    def _notice(self, happening: Happening) -> None:
        kind, now_s = happening.kind, self.now_s
        if kind in (records.SECTION_ENTERED, records.SECTION_LEFT):
            self.field.circuits.notice(now_s, happening)
        elif kind in (records.AXLE_COUNTED, records.AXLE_UNCOUNTED):
            self.field.detectors.count_axle(now_s, happening)
        elif kind == records.PARTED:
            if self._uncoupler.parted(now_s, happening.subject):
                self.field.detectors.notice_parting(now_s)
                train_mps = float(self.mechanics.vehicles["speed_mps"][happening.subject])
                self.incidents.cut_parted(now_s, self.mechanics.rake_of(happening.other), train_mps)
            else:
                self._mishaps.broke_loose(now_s, happening.subject, happening.other)
        elif kind == records.CAME_TO_REST:
            self.bowl.settle(self.mechanics.rake_of(happening.subject))
        elif kind == records.MET_GUARD_SHOE:
            if self.bowl.meet_guard_shoe(happening.other):
                self.incidents.met_guard_shoe(now_s, happening.other)
        else:
            humped = self.ledger.wagons_humped
            if kind == records.TRAILED:
                self._mishaps.trailed(now_s, happening.subject)
            self.incidents.notice(now_s, happening)
            if self.ledger.wagons_humped < humped:
                self._uncoupler.start_over()
            if kind == records.TRAILED:
                self.field.switches.trail(happening.subject)
            elif kind == records.ENTERED_RETARDER:
                self._mishaps.entered_retarder(now_s, happening)

    def _apply_faults(self, striking: list[Fault]) -> None:
        self.field.set_faults(self.faults)
        for locomotive in self.locomotives.values():
            locomotive.set_faults(self.faults)
        self._mishaps.set_faults(self.faults.active)
        for fault in striking:
            match fault.kind:
                case "wrong-uncoupling":
                    self._uncoupler.miscount = fault
                case "pin-stuck":
                    self._uncoupler.sticking.append(fault)
                case "axle-missed":
                    self.field.detectors.miss_axle(fault, fault.device(self.graph, "section"))
                case "coupler-break":
                    self._mishaps.break_coupler(fault)
                case "wagon-foul":
                    path, front_m, body = self._mishaps.foul_way(fault)
                    self.left_foul += self._place(path, front_m, [body])
                    self.secure(self.left_foul[-1:])
                    fault.show(self.now_s)
                case "onboard-restart" | "wayside-restart":
                    fault.show(self.now_s)
