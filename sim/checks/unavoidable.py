"""The one rule that can excuse harm.

Harm is unavoidable only if, when its cause first showed, no working brake or retarder could still have prevented it.
It needs an alarm, and nothing more may be sent toward it.
"""

from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass, field, replace

from sim.checks.braking import load_of
from sim.findings import PAST_BRAKING, Loose, Violation
from sim.world.faults import Fault
from sim.world.ledger import CutFate
from sim.world.world import World

LOCOMOTIVE_REACTS_S = 5.0
"""From a cause to the full brake: noticing it, the radio, the valve and the cylinder."""
RETARDER_REACTS_S = 2.0
ALARM_WITHIN_S = 30.0
_SLACK_M = 2.0
_SETTLES_S = 10.0
_MOST_ONSETS = 200


@dataclass(slots=True, eq=False)
class Onset:
    """The moment at which a fault, a silence of the radio or a sudden command first showed."""

    at_s: float
    fault: Fault | None = None
    spare_j: dict[int, float] | None = None
    """By each vehicle that no locomotive could hold back any more: its unused braking until then."""
    stops_m: dict[int, tuple[float, float]] | None = None
    """By each locomotive that has not stood since: its travel then, and its shortest stop."""
    harm: list[tuple[Violation, Loose | None]] = field(default_factory=list)


class Unavoidable:
    def __init__(self, world: World) -> None:
        self._world = world
        self.onsets: deque[Onset] = deque(maxlen=_MOST_ONSETS)
        self._open: list[Onset] = []
        self._harmful: list[Onset] = []
        self._counted: set[Fault] = set()
        world.findings.rule = self._takes

    def begin(self, fault: Fault | None = None) -> None:
        self.onsets.append(Onset(self._world.now_s, fault))
        self._open.append(self.onsets[-1])

    def watch(self) -> None:
        """Call it after each step of the world."""
        self._note_faults()
        now_s = self._world.now_s
        for onset in self._open:
            if onset.spare_j is None and now_s >= onset.at_s + RETARDER_REACTS_S:
                onset.spare_j = self._committed()
            if onset.stops_m is None and now_s >= onset.at_s + LOCOMOTIVE_REACTS_S:
                onset.stops_m = {
                    address: (each.survey.travel_m * each.side, load_of(self._world, each).stopping_m + _SLACK_M)
                    for address, each in self._world.locomotives.items()
                }
            elif onset.stops_m and self._world.ticks % 10 == 0:
                onset.stops_m = {a: stop for a, stop in onset.stops_m.items() if self._still_moves(a)}
        if self._open:
            self._open = [onset for onset in self._open if onset.stops_m != {}]

    def _note_faults(self) -> None:
        for fault in self._world.faults.begun:
            # Either channel alone is enough, so its loss is no cause. A silence of both is noted by itself.
            if fault.showed_s is not None and fault not in self._counted and "channel" not in fault.numbers:
                self._counted.add(fault)
                self.begin(fault)

    def _still_moves(self, address: int) -> bool:
        locomotive = self._world.locomotives.get(address)
        return locomotive is not None and load_of(self._world, locomotive).speed_mps > 0.01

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
        self._note_faults()
        onset = next((each for each in self._causes(loose) if self._is_past_help(each, found, loose)), None)
        if onset is not None and self._world.findings.is_new(found, (onset, found.loco, loose and loose.vehicles[:1])):
            if not onset.harm:
                self._harmful.append(onset)
            onset.harm.append((found, loose))
        return onset is not None

    def _causes(self, loose: Loose | None) -> list[Onset]:
        """A cut that met a failure on the hump is judged from that, whatever happened later."""
        fate = self._world.ledger.fate_of(loose.vehicles[0]) if loose and loose.vehicles else None
        if fate is not None and fate.parted_s is not None:
            for onset in self.onsets:
                fault = onset.fault
                if fault and fault.is_in_field and max(fault.end_s, onset.at_s + _SETTLES_S) > fate.parted_s:
                    return [onset]
        return list(reversed(self.onsets))

    def _is_past_help(self, onset: Onset, found: Violation, loose: Loose | None) -> bool:
        world, fault = self._world, onset.fault
        if fault and found.loco is not None and not fault.hits("loco", found.loco):
            return False
        if loose is PAST_BRAKING:
            return fault is not None and world.now_s < max(fault.end_s, onset.at_s) + _SETTLES_S
        if loose is not None:
            if onset.spare_j is None:
                return True
            spare_j, then_j = world.mechanics.vehicles["spare_j"], onset.spare_j
            unused_j = sum(spare_j[vehicle] - then_j[vehicle] for vehicle in loose.vehicles if vehicle in then_j)
            return loose.vehicles[0] in then_j and unused_j < loose.excess_j
        if onset.stops_m is None:
            return True
        if found.loco not in onset.stops_m or found.loco not in world.locomotives:
            return False
        locomotive, (from_m, stopping_m) = world.locomotives[found.loco], onset.stops_m[found.loco]
        return abs(locomotive.survey.travel_m * locomotive.side - from_m) <= stopping_m

    def settle(self, alarms_s: Iterable[float]) -> None:
        """Call it once, at the end, with the time of every alarm that the duty officer got."""
        findings, alarms_s = self._world.findings, list(alarms_s)
        for onset in self._harmful:
            for found, loose in onset.harm:
                if not any(onset.at_s - 0.2 <= at_s <= found.t_s + ALARM_WITHIN_S for at_s in alarms_s):
                    findings.keep(replace(found, text=f"{found.text}; no brake could prevent it, but no alarm came"))
                elif loose and (sent := self._sent_toward(onset, loose)):
                    findings.keep(
                        replace(found, text=f"{found.text}; and cut {sent.cut.number} was still sent that way")
                    )
                else:
                    findings.unavoidable.append(found)
        self._harmful = []

    def _sent_toward(self, onset: Onset, loose: Loose) -> CutFate | None:
        """A cut that could have been held back, and that went over the failed device while it was still failed."""
        ledger, fault = self._world.ledger, onset.fault
        harmed = ledger.fate_of(loose.vehicles[0]) if loose.vehicles else None
        if fault is None or harmed is None:
            return None
        for vehicle, wagon in ledger.wagons.items():
            fate = wagon.fate
            later = fate and fate.parted_s and onset.at_s + RETARDER_REACTS_S < fate.parted_s < fault.end_s
            if fate and later and vehicle not in (onset.spare_j or {}) and self._meets(fate, harmed, fault):
                return fate
        return None

    def _meets(self, fate: CutFate, harmed: CutFate, fault: Fault) -> bool:
        graph, descent = self._world.graph, self._world.descents.get(fate.track_reached or 0)
        if descent is None or fate.track_reached == harmed.track_reached:
            return True
        retarders = {passage.retarder for passage in fate.passages}
        if fault.kind in ("retarder-weak", "cut-stuck") or fault.names.get("of") == "retarder-control":
            return not retarders.isdisjoint(self._world.field.retarders_of(fault))
        return fault.device(graph, "switch") in {passage.switch for passage in descent.path.switches}
