"""Enters what the physics reports in the ledger, and judges what must never happen."""

from collections.abc import Mapping

from sim.checks.findings import Check, Findings
from sim.train import records
from sim.train.mechanics import Happening, Mechanics
from sim.world.ledger import Ledger, Passage
from sim.world.locomotive import SimulatedLocomotive
from yard.trains.model import Mark
from yard.units import kmh

_GENTLE_KMH = 3.0
_STRANDED_BELOW_MPS = 0.3
_COVER_WAGONS = 10
_ENTRY_LIMITS_MPS = {1: 8.5, 2: 8.5, 3: 6.5}


class Incidents:
    def __init__(
        self, mechanics: Mechanics, ledger: Ledger, locomotives: Mapping[int, SimulatedLocomotive], findings: Findings
    ) -> None:
        self._mechanics, self._ledger, self._locomotives, self._findings = mechanics, ledger, locomotives, findings
        self._yard = mechanics.track.graph.yard

    def cut_parted(self, now_s: float, vehicles: list[int]) -> None:
        for wagon in self._ledger.among(vehicles):
            self._ledger.mark_gone(wagon, True)
            if wagon.fate and wagon.fate.parted_s is None:
                wagon.fate.parted_s = now_s
            if Mark.NO_HUMP in wagon.declared.marks:
                self._findings.add(now_s, Check.SPECIAL_WAGON, f"no-hump wagon {wagon.declared.number} rolled free")

    def thrown_under(self, now_s: float, switch: int) -> None:
        self._findings.add(now_s, Check.SWITCH, f"switch {self._yard.switches[switch].id} moved under a vehicle")

    def notice(self, now_s: float, happening: Happening) -> None:
        kind, subject, other, value = happening
        add = self._findings.add
        if kind in (records.TOUCHED_AHEAD, records.TOUCHED_BEHIND):
            self._touch(now_s, subject, other, value)
        elif kind in (records.ENTERED_RETARDER, records.LEFT_RETARDER):
            self._retarder(now_s, happening)
        elif kind == records.OVERBRAKED:
            add(now_s, Check.RETARDER, f"{self._name(subject)} was braked at {value:.1f} m/s²")
        elif kind == records.HIT_BUFFER:
            add(now_s, Check.COLLISION, f"{self._name(subject)} hit a buffer stop at {kmh(value):.1f} km/h")
        elif kind == records.CLASHED:
            add(now_s, Check.COLLISION, f"{self._name(subject)} ran into the side of {self._name(other)}")
        elif kind == records.TRAILED:
            add(now_s, Check.COLLISION, f"{self._name(other)} trailed switch {self._yard.switches[subject].id}")
        elif kind == records.RAN_ONTO_MOVING_SWITCH:
            add(now_s, Check.SWITCH, f"{self._name(other)} ran onto moving switch {self._yard.switches[subject].id}")

    def _name(self, vehicle: int) -> str:
        for address, locomotive in self._locomotives.items():
            if locomotive.vehicle == vehicle:
                return f"locomotive {address}"
        fate = self._ledger.fate_of(vehicle)
        return f"cut {fate.cut.number}" if fate else "a standing wagon"

    def _retarder(self, now_s: float, happening: Happening) -> None:
        kind, vehicle, index, speed_mps = happening
        fate, retarder = self._ledger.fate_of(vehicle), self._yard.retarders[index]
        if fate is None:
            return
        if kind == records.LEFT_RETARDER:
            fate.passages = [p._replace(exit_mps=speed_mps) if p.retarder == index else p for p in fate.passages]
            return
        fate.passages.append(Passage(index, speed_mps))
        if speed_mps > _ENTRY_LIMITS_MPS[retarder.position]:
            text = f"cut {fate.cut.number} entered retarder {retarder.id} at {speed_mps:.1f} m/s"
            self._findings.add(now_s, Check.RETARDER, text)

    def _touch(self, now_s: float, striker: int, struck: int, closing_mps: float) -> None:
        rake = self._mechanics.rake_of(striker)
        addresses = [a for a, locomotive in self._locomotives.items() if locomotive.vehicle in rake]
        text = f"{self._name(striker)} met {self._name(struck)} at {kmh(closing_mps):.1f} km/h"
        rolled = [w for w in self._ledger.among(rake) if w.gone and w.fate and not w.fate.set_down]
        if len(addresses) > 1 or (not addresses and struck not in rake):
            self._findings.add(now_s, Check.COLLISION, text)
        elif addresses and rolled:
            # A cut that a hard stop left loose on the rise never got away, and may be closed on gently.
            got_away = self._mechanics.vehicles["speed_mps"][[striker, struck]].min() > _STRANDED_BELOW_MPS
            if got_away or kmh(closing_mps) > _GENTLE_KMH:
                self._findings.add(now_s, Check.CAUGHT_CUT, text, addresses[0])
            for wagon in rolled:
                self._ledger.mark_gone(wagon, False)
        elif addresses:
            self._ledger.couplings_mps.setdefault(addresses[0], []).append(closing_mps)
            if kmh(closing_mps) > _GENTLE_KMH:
                self._findings.add(now_s, Check.COUPLING, text, addresses[0])
        else:
            if fate := self._ledger.fate_of(striker):
                fate.coupling_mps = max(fate.coupling_mps or 0.0, closing_mps)
            exposed = self._ledger.among(rake[: rake.index(struck) + _COVER_WAGONS])
            if kmh(closing_mps) > _GENTLE_KMH and any(Mark.DANGEROUS in w.declared.marks for w in exposed):
                self._findings.add(now_s, Check.SPECIAL_WAGON, f"with dangerous goods, {text}")
