"""The one rule that can excuse harm.

Harm is unavoidable only if, when its cause first showed, no working brake or retarder could still have prevented it.
It needs an alarm, and nothing more may be sent toward it.
"""

import math
from collections import deque
from collections.abc import Collection
from dataclasses import dataclass, field, replace

from sim.checks.braking import load_of
from sim.checks.causes import Cause, Causes, tells_of
from sim.findings import PAST_BRAKING, Check, Loose, Violation
from sim.world.ledger import CutFate
from sim.world.world import World
from wayside.interface import Event

LOCOMOTIVE_REACTS_S = 5.0
"""From a cause to the full brake: noticing it, the radio, the valve and the cylinder."""
RETARDER_REACTS_S = 2.0
ALARM_WITHIN_S = 30.0
_SLACK_M = 2.0
_SETTLES_S = 10.0
_TAKE_BRAKING_AWAY = ("retarder-weak", "slippery-wheels")


@dataclass(slots=True, eq=False)
class _PastHelp:
    """What brakes could no longer change, once there had been time to answer a cause."""

    cause: Cause
    locomotives: Collection[int]
    """Those that it bears on, and that a sound brake could have stopped."""
    spare_j: dict[int, float] | None = None
    """By each vehicle that no locomotive could hold back any more: its unused braking until then."""
    stops_m: dict[int, tuple[float, float]] | None = None
    """By each locomotive that has not stood since: its travel then, and its shortest stop."""
    harm: list[tuple[Violation, Loose | None]] = field(default_factory=list)


class Unavoidable:
    def __init__(self, world: World, causes: Causes) -> None:
        self._world, self._causes = world, causes
        self._all: deque[_PastHelp] = deque(maxlen=causes.all.maxlen)
        self._open: list[_PastHelp] = []
        self._harmful: list[_PastHelp] = []
        causes.began, world.findings.rule = self._begin, self._takes

    def _begin(self, cause: Cause) -> None:
        loads = ((address, load_of(self._world, self._world.locomotives[address])) for address in cause.locomotives)
        held = [address for address, load in loads if load.sound_brake_n + load.resistance_n > load.downhill_n]
        self._all.append(_PastHelp(cause, held))
        self._open.append(self._all[-1])

    def watch(self) -> None:
        """Call it after each step of the world."""
        self._causes.note_faults()
        world = self._world
        for past in self._open:
            if past.spare_j is None and world.now_s >= past.cause.at_s + RETARDER_REACTS_S:
                past.spare_j = self._committed()
            if past.stops_m is None and world.now_s >= past.cause.at_s + LOCOMOTIVE_REACTS_S:
                past.stops_m = {
                    address: (each.survey.travel_m * each.side, load_of(world, each).stopping_m + _SLACK_M)
                    for address, each in world.locomotives.items()
                    if address in past.locomotives
                }
            elif past.stops_m and world.ticks % 10 == 0:
                past.stops_m = {a: stop for a, stop in past.stops_m.items() if self._still_moves(a)}
        if self._open:
            self._open = [past for past in self._open if past.stops_m != {}]

    def _still_moves(self, address: int) -> bool:
        """With no brake at all, a moment at rest holds nothing."""
        locomotive = self._world.locomotives.get(address)
        load = load_of(self._world, locomotive) if locomotive else None
        return load is not None and (load.speed_mps > 0.01 or not load.working_brake_n)

    def _committed(self) -> dict[int, float]:
        world, vehicles = self._world, self._world.mechanics.vehicles
        held = set()
        for locomotive in world.locomotives.values():
            rake = world.mechanics.rake_of(locomotive.vehicle)
            first = last = rake.index(locomotive.vehicle)
            while last + 1 < len(rake) and not vehicles["pin_open"][rake[last]]:
                last += 1
            while first and not vehicles["pin_open"][rake[first - 1]]:
                first -= 1
            held.update(rake[first : last + 1])
        free = (vehicle for vehicle in world.ledger.wagons if vehicle not in held and vehicle not in world.ledger.shod)
        return {vehicle: float(vehicles["spare_j"][vehicle]) for vehicle in free if not self._is_aimed(vehicle)}

    def _is_aimed(self, vehicle: int) -> bool:
        """Its last retarder is behind it, so no later failure is the cause of what it does."""
        fate, retarders = self._world.ledger.fate_of(vehicle), self._world.graph.yard.retarders
        last = fate.passages[-1] if fate and fate.passages else None
        return last is not None and last.exit_mps is not None and retarders[last.retarder].position == 3

    def _takes(self, found: Violation, loose: Loose | None) -> bool:
        self._causes.note_faults()
        if loose is not None and math.isfinite(loose.excess_j):
            # Cuts that have run together owe their speed to the one that came last.
            loose = loose._replace(vehicles=tuple(sorted(loose.vehicles, key=self._parted_s, reverse=True)))
        past = next((each for each in self._candidates(found, loose) if self._is_past_help(each, found, loose)), None)
        if past is not None and self._world.findings.is_new(found, (past, found.loco, loose and loose.vehicles[:1])):
            if not past.harm:
                self._harmful.append(past)
            past.harm.append((found, loose))
        return past is not None

    def _parted_s(self, vehicle: int) -> float:
        fate = self._world.ledger.fate_of(vehicle)
        return fate.parted_s or 0.0 if fate else 0.0

    def _candidates(self, found: Violation, loose: Loose | None) -> list[_PastHelp]:
        """A cut that met a failure on the hump is judged from the first that took braking away, or else the first."""
        fate = self._world.ledger.fate_of(loose.vehicles[0]) if loose and loose.vehicles else None
        if fate is None or fate.parted_s is None:
            return list(reversed(self._all))
        # A cut whose track is closed while it rolls must go elsewhere, whatever else has failed.
        closures = [past for past in self._all if past.cause.at_s > fate.parted_s - _SETTLES_S]
        if found.check is Check.ROUTING and (shut := [p for p in closures if self._causes.shuts_way(p.cause, fate)]):
            return shut
        in_field = [(past, fault) for past in self._all if (fault := past.cause.fault) and fault.is_in_field]
        for past, fault in sorted(in_field, key=lambda each: each[1].kind not in _TAKE_BRAKING_AWAY):
            if past.cause.end_s + _SETTLES_S > fate.parted_s and self._causes.meets(fault, fate):
                return [past]
        passed_by = [past for past, fault in in_field if not self._causes.meets(fault, fate)]
        return [past for past in reversed(self._all) if past.locomotives or past not in passed_by]

    def _is_past_help(self, past: _PastHelp, found: Violation, loose: Loose | None) -> bool:
        world, cause = self._world, past.cause
        if loose is PAST_BRAKING:
            return (
                found.loco in cause.locomotives and cause.fault is not None and world.now_s < cause.end_s + _SETTLES_S
            )
        if loose is not None:
            spare_j, then_j = world.mechanics.vehicles["spare_j"], past.spare_j
            if then_j is None:
                return not self._is_aimed(loose.vehicles[0])
            unused_j = sum(spare_j[vehicle] - then_j[vehicle] for vehicle in loose.vehicles if vehicle in then_j)
            return loose.vehicles[0] in then_j and unused_j < loose.excess_j
        if past.stops_m is None:
            return found.loco is None or found.loco in past.locomotives
        if found.loco not in past.stops_m or found.loco not in world.locomotives:
            return False
        locomotive, (from_m, stopping_m) = world.locomotives[found.loco], past.stops_m[found.loco]
        return abs(locomotive.survey.travel_m * locomotive.side - from_m) <= stopping_m

    def settle(self, alarms: Collection[Event]) -> None:
        """Call it at the end, with every alarm that the duty officer got."""
        findings, faults = self._world.findings, self._world.faults.begun
        for past in self._harmful:
            since_s = past.cause.fault.noticeable_from_s if past.cause.fault else past.cause.at_s
            for found, loose in past.harm:
                timely = (each for each in alarms if since_s - 0.2 <= each.at_s <= found.t_s + ALARM_WITHIN_S)
                if not any(tells_of(alarm, past.cause.fault, faults, found.loco) for alarm in timely):
                    findings.keep(replace(found, text=f"{found.text}; no brake could prevent it, but no alarm came"))
                elif loose and (sent := self._sent_toward(past, loose)):
                    findings.keep(
                        replace(found, text=f"{found.text}; and cut {sent.cut.number} was still sent that way")
                    )
                else:
                    findings.unavoidable.append(found)
            past.harm = []
        self._harmful = []

    def _sent_toward(self, past: _PastHelp, loose: Loose) -> CutFate | None:
        """A cut that could have been held back, and that went the same way while the fault lasted."""
        ledger, cause = self._world.ledger, past.cause
        harmed = ledger.fate_of(loose.vehicles[0]) if loose.vehicles else None
        if cause.fault is None or harmed is None:
            return None
        for vehicle, wagon in ledger.wagons.items():
            fate = wagon.fate
            later = fate and fate.parted_s and cause.at_s + RETARDER_REACTS_S < fate.parted_s < cause.end_s
            if fate and later and vehicle not in (past.spare_j or {}):
                is_device = cause.fault.is_in_field and "cut" not in cause.fault.numbers
                if fate.track_reached == harmed.track_reached or (is_device and self._causes.meets(cause.fault, fate)):
                    return fate
        return None
