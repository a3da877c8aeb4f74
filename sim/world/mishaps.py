"""Applies the faults that strike vehicles, and notes the moment at which each fault first has an effect."""

import random
from collections.abc import Callable, Mapping

from sim.train import records
from sim.train.bodies import Body, draw_wagon
from sim.train.mechanics import Happening, Mechanics
from sim.world.bowl import STANDING_WAGON
from sim.world.faults import Fault
from sim.world.field import Field
from sim.world.ledger import Ledger
from sim.world.locomotive import SimulatedLocomotive
from yard.model import Aspect
from yard.path import Path

_HELD_FAST_MPS2 = 3.0
_MOVING_MPS = 0.05

_FELT_BY_LOCOMOTIVE: Mapping[str, Callable[[SimulatedLocomotive], object]] = {
    "odometer-dead": lambda each: abs(each.speed_mps) > _MOVING_MPS,
    "wheel-error": lambda each: abs(each.speed_mps) > _MOVING_MPS,
    "gnss-frozen": lambda each: abs(each.speed_mps) > _MOVING_MPS,
    "range-blind": lambda each: max(each.survey.range_ahead_m, each.survey.range_behind_m) >= 0,
    "wet-rail": lambda each: each.forces.slip_mps,
    "notch-slip": lambda each: each.forces.slip_mps,
    "stuck-notch": lambda each: each.told.notch != each.obeying.notch,
    "full-power": lambda each: each.obeying.notch,
    "slow-release": lambda each: not each.obeying.brake and each.forces.cylinder_mpa > 0.08,
    "weak-brake": lambda each: abs(each.speed_mps) > _MOVING_MPS and each.forces.cylinder_mpa > 0.08,
}
_SHOWN_ELSEWHERE = frozenset({"coupler-break", "wrong-uncoupling", "axle-missed", "pin-stuck", "cut-stuck"})
"""The part that they strike says when they show, as a wire does."""


class Mishaps:
    def __init__(
        self,
        mechanics: Mechanics,
        ledger: Ledger,
        field: Field,
        locomotives: Mapping[int, SimulatedLocomotive],
        rng: random.Random,
    ) -> None:
        self._mechanics, self._ledger, self._field, self._locomotives = mechanics, ledger, field, locomotives
        self._graph, self._rng = mechanics.track.graph, rng
        self._active: tuple[Fault, ...] = ()
        self._held_fast: dict[Fault, int] = {}
        self._broken: dict[int, Fault] = {}

    def set_faults(self, active: tuple[Fault, ...]) -> None:
        self._active, vehicles = active, self._mechanics.vehicles
        slippery = [fault for fault in active if fault.kind == "slippery-wheels"]
        for vehicle, wagon in self._ledger.wagons.items():
            shares = (f.numbers["share"] for f in slippery if wagon.fate and f.hits("cut", wagon.fate.cut.number))
            vehicles["lower_grip"][vehicle] = min(shares, default=1.0)
        for fault in [fault for fault in self._held_fast if fault not in active]:
            vehicle = self._held_fast.pop(fault)
            vehicles["hold_n"][vehicle] = 0.0
            if vehicle in self._ledger.wagons:
                self._mechanics.wake(vehicle)

    def watch(self, now_s: float) -> None:
        for fault in self._active:
            watched = fault.hidden and "of" not in fault.names and fault.kind not in _SHOWN_ELSEWHERE
            if watched and self._has_effect(now_s, fault):
                fault.show(now_s)

    def _has_effect(self, now_s: float, fault: Fault) -> bool:
        field, graph = self._field, self._graph
        if felt := _FELT_BY_LOCOMOTIVE.get(fault.kind):
            return any(felt(each) for address, each in self._locomotives.items() if fault.hits("loco", address))
        match fault.kind:
            case "signal-red":
                signal = fault.device(graph, "signal")
                return field.asked[field.hump_signal if signal is None else signal] is not Aspect.STOP
            case "switch-jam":
                switch = fault.device(graph, "switch") if fault.names else field.first_switch
                return switch is not None and field.switches.is_late(now_s, switch)
            case "switch-wrong":
                return self._is_run_over(fault.device(graph, "switch") or 0)
            case "retarder-weak":
                return any(
                    field.retarders.is_set(each) and self._holds_axle(each) for each in field.retarders_of(fault)
                )
            case "slippery-wheels":
                vehicles = self._mechanics.vehicles[list(self._ledger.wagons)]
                gripped = vehicles[(vehicles["lower_grip"] < 1) & (vehicles["retarder_n"] > 0)]
                return any(self._is_below_first(int(axle)) for axle in gripped["front_axle"])
        return True

    def _holds_axle(self, retarder: int) -> bool:
        cells = self._mechanics.track.cells
        return bool((cells["first_axle"][cells["retarder"] == retarder] != records.NOBODY).any())

    def _is_below_first(self, axle: int) -> bool:
        retarder = self._mechanics.retarder_at(axle)
        return retarder != records.NOBODY and self._graph.yard.retarders[retarder].position > 1

    def _is_run_over(self, index: int) -> bool:
        """It shows once a vehicle is in the next track circuit, or far enough on for fixes to tell the legs apart."""
        graph, switch = self._graph, self._graph.yard.switches[index]
        toe = graph.leaving_by(switch.toe)
        at_toe = self._mechanics.track.spot(toe, graph.lengths_m[toe.element] * (toe.direction > 0))
        own = graph.section_at(toe.element, graph.lengths_m[toe.element] * (toe.direction > 0))
        legs = ((graph.element_index[end.element], end.side) for end in switch.legs)
        probes = (
            (e, abs(graph.lengths_m[e] * side - m), m) for e, side in legs for m in range(1, int(switch.fouling_m / 2))
        )
        beyond_m = (m for e, at_m, m in probes if at_m < graph.lengths_m[e] and graph.section_at(e, at_m) != own)
        shows_m = min(beyond_m, default=switch.fouling_m / 2)
        vehicle = self._mechanics.first_vehicle(self._mechanics.walk(at_toe, shows_m), 3.0)
        return vehicle is not None and bool(self._mechanics.vehicles["speed_mps"][vehicle])

    def trailed(self, now_s: float, switch: int) -> None:
        """From the heel, a switch that lies against its detection gives no sign before this."""
        for fault in self._active:
            if fault.kind == "switch-wrong" and fault.device(self._graph, "switch") == switch:
                fault.show(now_s)

    def entered_retarder(self, now_s: float, happening: Happening) -> None:
        for fault in self._active:
            if fault.kind == "cut-stuck" and fault.hidden and happening.other in self._field.retarders_of(fault):
                vehicles = self._mechanics.vehicles
                inertia_kg = vehicles["inertia_kg"][self._mechanics.rake_of(happening.subject)].sum()
                vehicles["hold_n"][happening.subject] = _HELD_FAST_MPS2 * inertia_kg
                self._held_fast[fault] = happening.subject
                fault.show(now_s)

    def break_coupler(self, fault: Fault) -> None:
        for locomotive in (each for address, each in self._locomotives.items() if fault.hits("loco", address)):
            rake = self._mechanics.rake_of(locomotive.vehicle)
            if joints := rake[:-1] if rake[0] == locomotive.vehicle else rake[-2::-1]:
                behind = joints[min(int(fault.numbers.get("wagon", len(joints) // 2)), len(joints) - 1)]
                self._mechanics.vehicles["pin_open"][behind] = 1
                self._broken[behind] = fault

    def broke_loose(self, now_s: float, behind: int, ahead: int) -> None:
        """A joint has parted that the uncoupler did not open."""
        if fault := self._broken.pop(behind, None):
            fault.show(now_s)
        loose = behind if self._mechanics.is_powered(ahead) else ahead
        if not any(vehicle in self._ledger.shod for vehicle in self._mechanics.rake_of(loose)):
            self._ledger.adrift[loose] = float(self._mechanics.vehicles["travel_m"][loose])

    def foul_way(self, fault: Fault) -> tuple[Path, float, Body]:
        """A wagon for a switch's leg, and where its front is to stand on a path from the toe."""
        graph = self._graph
        switch = graph.yard.switches[fault.device(graph, "switch") or 0]
        legs = [graph.entering_by(switch.legs[min(int(fault.numbers["leg"]), len(switch.legs) - 1)])]
        while len(legs) < 8 and graph.successors(legs[-1]):
            legs.append(graph.successors(legs[-1])[0])
        body = draw_wagon(STANDING_WAGON, 0.0, 15.0, self._rng)
        return Path(graph, legs), 0.7 * switch.fouling_m + body.length_m, body
