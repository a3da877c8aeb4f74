"""A locomotive as the onboard computer meets it: commands in, feedback and sensor readings out."""

import random
from dataclasses import replace
from typing import NamedTuple

from onboard.equipment import HEARTBEAT_TIMEOUT_S, TICK_S, Actuation, Desk, Feedback, TrainBrake
from onboard.interface import UNTOUCHED_DESK
from onboard.positioning.readings import Fix, OdometerReading, SensorSetup
from sim.sensors.gnss import STANDALONE, GnssReceiver
from sim.sensors.odometer import Odometer
from sim.train.engine import Conditions, Engine, Forces
from sim.train.mechanics import Mechanics
from sim.world.faults import Fault, Faults
from sim.world.signals import Bundle
from sim.world.wires import Wires
from yard.locomotives.model import BRAKE_STEPS, NOTCHES, LocomotiveType, cast_iron_friction
from yard.units import GRAVITY_MPS2

_SILENCE = Actuation(brake=BRAKE_STEPS, train_brake=TrainBrake.EMERGENCY)
_RANGE_NOISE_M = 0.03
_NOTCH_SLIP_S, _NOTCH_SLIP_ADHESION = 1.0, 0.15
_WAGON_BRAKE_SHARE = {TrainBrake.RELEASE: 0.0, TrainBrake.SERVICE: 0.75, TrainBrake.EMERGENCY: 1.0}
_WAGON_APPLY_S, _WAGON_RELEASE_S = 4.0, 7.0


class Senses(NamedTuple):
    feedback: Feedback | None
    odometer: OdometerReading | None
    """Both are None while the locomotive's interface gives no sample."""
    fixes: tuple[Fix, ...]


class SimulatedLocomotive:
    def __init__(
        self,
        address: int,
        declared: LocomotiveType,
        mechanics: Mechanics,
        vehicle: int,
        engine: Engine,
        gnss: GnssReceiver,
        rng: random.Random,
        effort_gauge: bool = True,
    ) -> None:
        """With no `effort_gauge`, the interface works the effort out from the declared table of notches."""
        self.address, self.type, self.vehicle = address, declared, vehicle
        self.sensor_setup = SensorSetup(wheel_diameter_m=declared.wheel_diameter_m)
        self._mechanics, self._engine, self._gnss, self._rng = mechanics, engine, gnss, rng
        self._odometer = Odometer(random.Random(rng.getrandbits(64)), self.sensor_setup)
        self._pull_n, self._hold_n = mechanics.vehicles["pull_n"], mechanics.vehicles["hold_n"]
        self._effort_gain = rng.uniform(0.96, 1.04)
        self._heartbeat, self._heartbeat_s = 0, -HEARTBEAT_TIMEOUT_S
        self.conditions = Conditions()
        self._stuck_notch: int | None = None
        self._full_power = self._slips_on_notch = self._range_blind = False
        self._effort_gauge, self._grade = effort_gauge, gnss.grade
        self._wires = Wires(mechanics.track.graph, address)
        self._jumps: list[Fault] = []
        self._wheel_errors: list[Fault] = []
        self._in_cab: list[Fault] = []
        self._stopping = False
        self._release_s = self._braking_steps = 0.0
        self.visited = False
        """Somebody has climbed into the cab to press the restart button."""
        self.dead = False
        self.told = _SILENCE
        """What last came from the onboard computer."""
        self.person: Desk | None = None
        """What a person in the cab really does, whatever the wires make of it. None for an empty cab."""
        self._slip_until_s = self._slipped_m = self._jump_m = 0.0
        self.air_braked_n: dict[int, float] = {}
        self._loose_brake = self._wagon_brake = 0.0
        self.obeying = _SILENCE
        """What reaches the machinery, after the heartbeat's watchdog and any fault."""
        self.forces = Forces(0.0, 0.0, 0.0, 0.0, declared.step_pressure_mpa(BRAKE_STEPS), False)
        self.observe()

    def observe(self) -> None:
        self.survey = self._mechanics.survey(self.vehicle)
        self.side = self._mechanics.facing[self.vehicle]
        """+1 if the locomotive's front looks the way of its rake."""
        self.speed_mps = self.survey.speed_mps * self.side

    def set_faults(self, faults: Faults) -> None:
        def least(kind: str, key: str, sound: float) -> float:
            return min((fault.numbers[key] for fault in faults.of(kind, self.address)), default=sound)

        self.conditions = Conditions(least("wet-rail", "share", 1.0), least("weak-brake", "share", 1.0))
        self._gnss.lost = bool(faults.of("gnss-loss", self.address))
        self._release_s = least("slow-release", "s", 0.0)
        self._gnss.frozen = bool(faults.of("gnss-frozen", self.address))
        self._gnss.late_s = least("gnss-delay", "s", 0.0)
        self._gnss.grade = STANDALONE if faults.of("gnss-degraded", self.address) else self._grade
        self._jumps, self._wheel_errors = faults.of("gnss-jump", self.address), faults.of("wheel-error", self.address)
        self._in_cab = [f for kind in ("cab-brake", "cab-notch", "cab-stop") for f in faults.of(kind, self.address)]
        self._grow_errors(0.0)
        self._wires.set_faults(faults)
        self.dead |= bool(faults.of("locomotive-dead", self.address))
        self._odometer.dead = bool(faults.of("odometer-dead", self.address))
        self._range_blind = bool(faults.of("range-blind", self.address))
        self._full_power = bool(faults.of("full-power", self.address))
        self._slips_on_notch = bool(faults.of("notch-slip", self.address))
        self._stuck_notch = self.obeying.notch if faults.of("stuck-notch", self.address) else None

    def _grow_errors(self, now_s: float) -> None:
        self._odometer.short_by = sum(f.grown("share", max(now_s, f.start_s)) for f in self._wheel_errors)
        if (jump_m := sum(fault.grown("m", max(now_s, fault.start_s)) for fault in self._jumps)) != self._jump_m:
            self._jump_m = jump_m
            self._gnss.set_jump(jump_m)

    def work_desk(self, now_s: float, driver: Desk | None) -> Desk:
        """What the desk's contacts give, from the driver's hands and those of anyone whom a fault puts in the cab."""
        person, stopping = driver, False
        for fault in self._in_cab:
            person = person or UNTOUCHED_DESK
            if fault.kind == "cab-brake":
                person = replace(person, notch=0, brake=int(fault.numbers["step"]))
            elif fault.kind == "cab-notch":
                reverser = person.reverser or self.obeying.reverser or self.side
                person = Desk(reverser, int(fault.numbers["notch"]))
            else:
                person, stopping = replace(person, stop=not self._stopping, restart=False), True
        if (self._stopping or self.visited) and not stopping:
            person = replace(person or UNTOUCHED_DESK, notch=0, restart=True)
        self.person, self._stopping, self.visited = person, stopping, False
        return self._wires.carry(now_s, Bundle.DESK, person or UNTOUCHED_DESK) or UNTOUCHED_DESK

    def connect_air(self, wagons: list[int]) -> None:
        """An empty list bleeds the brakes."""
        self._hold_n[list(self.air_braked_n)] = 0.0
        self.air_braked_n = {}
        for index in wagons:
            wagon = self._mechanics.vehicles[index]
            axle_load_t = wagon["mass_kg"] / wagon["axles"] / 1000
            shoe_tf = 7.0 if axle_load_t > 12 else 5.0 if axle_load_t > 9 else 3.5
            gain = self._rng.uniform(0.85, 1.1)
            self.air_braked_n[index] = float(shoe_tf * wagon["axles"] * 1000 * GRAVITY_MPS2 * gain)

    def let_go(self, wagons: list[int]) -> None:
        for index in wagons:
            self.air_braked_n.pop(index, None)

    def drive(self, now_s: float, command: Actuation | None) -> None:
        self.told = command or self.told
        command = self._wires.carry(now_s, Bundle.ACTUATION, None if self.dead else command)
        if command is not None and command.heartbeat != self._heartbeat:
            self._heartbeat, self._heartbeat_s = command.heartbeat, now_s
        if now_s - self._heartbeat_s >= HEARTBEAT_TIMEOUT_S - 1e-6:
            command = _SILENCE
        elif command is None:
            command = self.obeying
        if self._stuck_notch is not None:
            command = replace(command, notch=self._stuck_notch, reverser=command.reverser or self.obeying.reverser)
        if command.notch and command.train_brake is TrainBrake.EMERGENCY:
            command = replace(command, notch=0)
        if self._slips_on_notch and command.notch > self.obeying.notch:
            self._slip_until_s = now_s + _NOTCH_SLIP_S
        self.obeying, conditions = command, self.conditions
        if now_s < self._slip_until_s:
            conditions = conditions._replace(adhesion=_NOTCH_SLIP_ADHESION)
        if self._full_power and command.notch:
            command = replace(command, notch=NOTCHES)
        leak_steps = BRAKE_STEPS * TICK_S / self._release_s if self._release_s else BRAKE_STEPS
        self._braking_steps = max(self._braking_steps - leak_steps, command.brake)
        if self._braking_steps > command.brake:
            command = replace(command, brake=round(self._braking_steps))
        self.forces = forces = self._engine.step(command, self.speed_mps, conditions)
        self._slipped_m += forces.slip_mps * TICK_S
        self._pull_n[self.vehicle], self._hold_n[self.vehicle] = forces.pull_n * self.side, forces.brake_n
        if self.air_braked_n:
            self._brake_wagons(_WAGON_BRAKE_SHARE[command.train_brake])
        if command.uncouple:
            self._open_couplers()

    def park(self) -> None:
        """With the full brake on, for as long as nobody drives it."""
        self._pull_n[self.vehicle] = 0.0
        self._hold_n[self.vehicle] = self.type.brake_force_kn(self.type.step_pressure_mpa(BRAKE_STEPS), 0.0) * 1000

    def _brake_wagons(self, wanted: float) -> None:
        lag_s = _WAGON_APPLY_S if wanted > self._wagon_brake else _WAGON_RELEASE_S
        self._wagon_brake += (wanted - self._wagon_brake) * TICK_S / lag_s
        # Wagons that part from the train lose their pipe's air, and so brake in full until they are joined again.
        loose = self.air_braked_n.keys() - self._mechanics.rake_of(self.vehicle)
        self._loose_brake += (1 - self._loose_brake) * TICK_S / _WAGON_APPLY_S
        if not loose:
            self._loose_brake = self._wagon_brake
        speeds_mps = self._mechanics.vehicles["speed_mps"]
        for index, shoes_n in self.air_braked_n.items():
            share, speed_mps = (
                (self._loose_brake, speeds_mps[index]) if index in loose else (self._wagon_brake, self.speed_mps)
            )
            # Below the springs' force the shoes leave the wheels.
            self._hold_n[index] = shoes_n * cast_iron_friction(speed_mps) * max(share - 0.08, 0.0) / 0.92

    def _open_couplers(self) -> None:
        rake = self._mechanics.rake_of(self.vehicle)
        place = rake.index(self.vehicle)
        self._mechanics.vehicles["pin_open"][rake[max(place - 1, 0) : place + 1]] = 1

    def sense(self, now_s: float) -> Senses:
        survey, forces, gauss = self.survey, self.forces, self._rng.gauss
        ranges_m = [
            None if range_m < 0 or self._range_blind else max(range_m + gauss(0, _RANGE_NOISE_M), 0.0)
            for range_m in (survey.range_ahead_m, survey.range_behind_m)[:: self.side]
        ]
        effort_kn = max(forces.effort_kn * self._effort_gain + gauss(0, 0.5 + 0.01 * forces.effort_kn), 0.0)
        if not self._effort_gauge:
            effort_kn = self.type.effort_kn(self.obeying.notch, self.speed_mps)
        if self._jumps or self._wheel_errors:
            self._grow_errors(now_s)
        shown, (front_m, rear_m) = self.obeying, ranges_m
        feedback = Feedback(
            shown.reverser,
            shown.notch,
            effort_kn,
            forces.cylinder_mpa,
            forces.slip_relay,
            front_m,
            rear_m,
            shown.uncouple,
        )
        if self._gnss.due(now_s):
            x_m, y_m, east, north = self._mechanics.track.graph.pose(survey.element, survey.offset_m)
            speed_mps = survey.speed_mps * survey.direction
            fixes = self._gnss.step(now_s, x_m, y_m, east * speed_mps, north * speed_mps, (east, north))
        else:
            fixes = self._gnss.deliver(now_s)
        odometer = self._odometer.read(now_s, survey.travel_m * self.side + self._slipped_m)
        sample = self._wires.carry(
            now_s, Bundle.SAMPLE, (self._wires.carry(now_s, Bundle.FEEDBACK, feedback), odometer)
        )
        return Senses(*sample, tuple(fixes)) if sample else Senses(None, None, tuple(fixes))
