"""The whole simulated yard, stepped 0.1 s at a time."""

import random
from collections.abc import Iterable, Mapping

from onboard.equipment import TICK_S, Actuation
from sim.checks.findings import Findings
from sim.people.uncoupler import Uncoupler
from sim.sensors.gnss import CORRECTED, GnssReceiver, Grade
from sim.train import records
from sim.train.bodies import Body, draw_locomotive, draw_wagon
from sim.train.cells import Cells
from sim.train.engine import DieselElectric, EngineFactory
from sim.train.mechanics import Happening, Mechanics
from sim.world.bowl import STANDING_WAGON, Bowl, put_shoes
from sim.world.faults import Fault, Faults
from sim.world.field import Field
from sim.world.incidents import Incidents
from sim.world.ledger import Ledger, TrueTrain
from sim.world.locomotive import SimulatedLocomotive
from sim.world.weather import Weather
from wayside.equipment import Controls
from yard.descent import find_descents
from yard.graph import Graph
from yard.locomotives.model import LocomotiveType
from yard.path import Path
from yard.trains.model import SortingList
from yard.units import GRAVITY_MPS2

_SECURING_BASE_N, _SECURING_SHARE_OF_WEIGHT = 80e3, 0.005
_LONGEST_RUN_OUT_TICKS = 18_000


class World:
    def __init__(
        self, graph: Graph, seed: int, celsius: float = 15.0, head_wind_mps: float = 0.0, faults: Iterable[Fault] = ()
    ) -> None:
        self.graph, self._seed = graph, seed
        self.descents = find_descents(graph)
        assert graph.yard.hump is not None
        self.ticks, self.now_s = 0, 0.0
        self.faults = Faults(faults)
        self.findings, self.ledger = Findings(), Ledger()
        self.locomotives: dict[int, SimulatedLocomotive] = {}
        self.weather = Weather(celsius, head_wind_mps, self.rng("weather"))
        self.mechanics = Mechanics(Cells(graph, self.descents, self.rng("track")))
        self._incidents = Incidents(self.mechanics, self.ledger, self.locomotives, self.findings)
        self.field = Field(self.mechanics, self.descents, self.weather, self.rng("field"), self._thrown_under)
        self.bowl = Bowl(self.mechanics, self.descents, self.ledger, self.rng("bowl"))
        self._uncoupler = Uncoupler(self.mechanics, self.ledger, graph.yard.hump.crest)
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
            address, declared, self.mechanics, vehicle, engine(declared, rng), receiver, rng
        )

    def add_train(
        self, listed: SortingList, track: str, path: Path, head_m: float, mass_error: float, unlisted: int = 0
    ) -> TrueTrain:
        rng = self.rng(f"train {len(self.ledger.trains)}")
        wagons = (*listed.wagons, *[STANDING_WAGON] * unlisted)
        vehicles = self._place(path, head_m, [draw_wagon(w, mass_error, self.weather.celsius, rng) for w in wagons])
        self.secure(vehicles)
        return self.ledger.add_train(listed, track, vehicles)

    def secure(self, vehicles: list[int]) -> None:
        """Shoes go under the first wagons until they hold the group with a good margin."""
        weight_n = float(self.mechanics.vehicles["mass_kg"][vehicles].sum()) * GRAVITY_MPS2
        needed_n = _SECURING_BASE_N + _SECURING_SHARE_OF_WEIGHT * weight_n
        for vehicle in vehicles:
            needed_n -= put_shoes(self.mechanics, vehicle, 2)
            if needed_n <= 0:
                return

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
        for address, locomotive in self.locomotives.items():
            locomotive.drive(now_s, commands.get(address))
        self.field.obey(now_s, controls)
        if controls is not None:
            self._uncoupler.step(now_s, controls.uncoupler)
        self._move_vehicles()
        now_s = self.now_s
        self.field.observe(now_s)
        for locomotive in self.locomotives.values():
            locomotive.observe()
        self.struck = self.faults.advance(now_s)
        if self.struck is not None:
            self._apply_faults(self.struck)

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
        happenings = self.mechanics.step(self.weather.head_wind_mps, self.weather.air_density, TICK_S)
        self.ticks += 1
        self.now_s = self.ticks / round(1 / TICK_S)
        for happening in happenings:
            self._notice(happening)

    def _thrown_under(self, switch: int) -> None:
        self._incidents.thrown_under(self.now_s, switch)

    def _notice(self, happening: Happening) -> None:
        kind, now_s = happening.kind, self.now_s
        if kind in (records.SECTION_ENTERED, records.SECTION_LEFT):
            self.field.circuits.notice(now_s, happening)
        elif kind in (records.AXLE_COUNTED, records.AXLE_UNCOUNTED):
            self.field.detectors.count_axle(now_s, happening)
        elif kind == records.PARTED:
            if happening.subject in self._uncoupler.pulled:
                self._uncoupler.pulled.remove(happening.subject)
                self.field.detectors.notice_parting(now_s)
                self._incidents.cut_parted(now_s, self.mechanics.rake_of(happening.other))
        elif kind == records.CAME_TO_REST:
            self.bowl.settle(self.mechanics.rake_of(happening.subject))
        elif kind == records.MET_GUARD_SHOE:
            self.bowl.meet_guard_shoe(happening.other)
        else:
            humped = self.ledger.wagons_humped
            self._incidents.notice(now_s, happening)
            if self.ledger.wagons_humped < humped:
                self._uncoupler.start_over()
            if kind == records.TRAILED:
                self.field.switches.trail(happening.subject)

    def _apply_faults(self, striking: list[Fault]) -> None:
        self.field.set_faults(self.faults)
        for locomotive in self.locomotives.values():
            locomotive.set_faults(self.faults)
        for fault in striking:
            if fault.kind == "wrong-uncoupling":
                self._uncoupler.miscount = int(fault.numbers["wagons"])
            elif fault.kind == "wagon-foul":
                self._leave_wagon_foul(self.graph.switch_index[fault.names["switch"]], int(fault.numbers["leg"]))
            elif fault.kind == "coupler-break":
                for address, locomotive in self.locomotives.items():
                    if fault.hits("loco", address):
                        self._break_coupler(locomotive, fault.numbers.get("wagon"))

    def _break_coupler(self, locomotive: SimulatedLocomotive, wagon: float | None) -> None:
        rake = self.mechanics.rake_of(locomotive.vehicle)
        joints = rake[:-1] if rake[0] == locomotive.vehicle else rake[-2::-1]
        if joints:
            place = len(joints) // 2 if wagon is None else min(int(wagon), len(joints) - 1)
            self.mechanics.vehicles["pin_open"][joints[place]] = 1

    def _leave_wagon_foul(self, index: int, position: int) -> None:
        switch = self.graph.yard.switches[index]
        legs = [self.graph.entering_by(switch.legs[min(position, len(switch.legs) - 1)])]
        while len(legs) < 8 and self.graph.successors(legs[-1]):
            legs.append(self.graph.successors(legs[-1])[0])
        body = draw_wagon(STANDING_WAGON, 0.0, self.weather.celsius, self.rng("foul"))
        self.secure(self._place(Path(self.graph, legs), 0.7 * switch.fouling_m + body.length_m, [body]))
