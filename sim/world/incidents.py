"""Enters what the physics reports in the ledger, and judges what must never happen."""

import math
from collections.abc import Mapping

from sim.findings import Check, Findings, Loose
from sim.train import records
from sim.train.mechanics import Happening, Mechanics
from sim.world.ledger import Impact, Ledger, Passage
from sim.world.locomotive import SimulatedLocomotive
from yard.trains.model import Mark
from yard.units import kmh, mps

HARDEST_BLOW_KMH, GENTLE_KMH = 5.0, 3.0
_STRANDED_BELOW_MPS = 0.3
_COVER_WAGONS = 10
_ENTRY_LIMITS_MPS = {1: 8.5, 2: 8.5, 3: 6.5}


class Incidents:
    def __init__(
        self, mechanics: Mechanics, ledger: Ledger, locomotives: Mapping[int, SimulatedLocomotive], findings: Findings
    ) -> None:
        self._mechanics, self._ledger, self._locomotives, self._findings = mechanics, ledger, locomotives, findings
        self._yard = mechanics.track.graph.yard

    def cut_parted(self, now_s: float, vehicles: list[int], train_mps: float) -> None:
        self._findings.exercised |= {Check.CAUGHT_CUT, Check.SWITCH}
        for wagon in self._ledger.among(vehicles):
            self._ledger.mark_gone(wagon, True)
            if wagon.fate and wagon.fate.parted_s is None:
                wagon.fate.parted_s, wagon.fate.parting_mps = now_s, train_mps
            if Mark.NO_HUMP in wagon.declared.marks:
                self.harm(
                    now_s, Check.SPECIAL_WAGON, f"no-hump wagon {wagon.declared.number} rolled free", vehicles[-1]
                )

    def thrown_under(self, now_s: float, switch: int) -> None:
        self._findings.harm(now_s, Check.SWITCH, f"switch {self._yard.switches[switch].id} moved under a vehicle")

    def met_guard_shoe(self, now_s: float, vehicle: int) -> None:
        """The norms let a shoe stop what comes no faster than wagons may meet."""
        speed_mps = abs(float(self._mechanics.vehicles["speed_mps"][vehicle]))
        wagons = self._ledger.among(self._mechanics.rake_of(vehicle))
        is_dangerous = any(Mark.DANGEROUS in wagon.declared.marks for wagon in wagons)
        check, limit_kmh = (Check.SPECIAL_WAGON, GENTLE_KMH) if is_dangerous else (Check.BLOW, HARDEST_BLOW_KMH)
        self._findings.exercised.add(check)
        if kmh(speed_mps) > limit_kmh:
            text = f"{self.name(vehicle)} met the guard shoe at {kmh(speed_mps):.1f} km/h"
            self.harm(now_s, check, text, vehicle, speed_mps - mps(limit_kmh))

    def notice(self, now_s: float, happening: Happening) -> None:
        kind, subject, other, value = happening
        if kind in (records.TOUCHED_AHEAD, records.TOUCHED_BEHIND):
            self._touch(now_s, subject, other, value, kind == records.TOUCHED_AHEAD)
        elif kind in (records.ENTERED_RETARDER, records.LEFT_RETARDER):
            self._retarder(now_s, happening)
        elif kind == records.OVERBRAKED:
            self.harm(now_s, Check.RETARDER, f"{self.name(subject)} was braked at {value:.1f} m/s²", subject, None)
        elif kind == records.HIT_BUFFER:
            if value > _STRANDED_BELOW_MPS / 10:
                self._ledger.impacts.append(Impact(now_s, kmh(value)))
            text = f"{self.name(subject)} hit a buffer stop at {kmh(value):.1f} km/h"
            self.harm(now_s, Check.COLLISION, text, subject, speed_mps=value)
        elif kind == records.CLASHED:
            self._ledger.impacts.append(Impact(now_s, kmh(value)))
            self.harm(now_s, Check.COLLISION, f"{self.name(subject)} ran into the side of {self.name(other)}", subject)
        elif kind == records.TRAILED:
            text = f"{self.name(other)} trailed switch {self._yard.switches[subject].id}"
            self.harm(now_s, Check.COLLISION, text, other)
        elif kind == records.RAN_ONTO_MOVING_SWITCH:
            text = f"{self.name(other)} ran onto moving switch {self._yard.switches[subject].id}"
            self.harm(now_s, Check.SWITCH, text, other)

    def harm(
        self,
        now_s: float,
        check: Check,
        text: str,
        vehicle: int,
        slower_by_mps: float | None = math.inf,
        speed_mps: float | None = None,
    ) -> None:
        """Harm that a vehicle did, which braking by `slower_by_mps` would have prevented. None if no braking would."""
        rake = self._mechanics.rake_of(vehicle)
        if addresses := self._locomotives_in(rake):
            self._findings.harm(now_s, check, text, addresses[0])
        else:
            self._findings.harm(now_s, check, text, loose=self._loose(rake[::-1], slower_by_mps, speed_mps))

    def _loose(self, vehicles: list[int], slower_by_mps: float | None, speed_mps: float | None = None) -> Loose:
        if slower_by_mps is None:
            return Loose(tuple(vehicles))
        bodies = self._mechanics.vehicles[vehicles]
        speed_mps = abs(float(bodies["speed_mps"][0])) if speed_mps is None else speed_mps
        lower_mps = max(speed_mps - slower_by_mps, 0.0)
        return Loose(tuple(vehicles), float(bodies["inertia_kg"].sum()) * (speed_mps**2 - lower_mps**2) / 2)

    def _locomotives_in(self, rake: list[int]) -> list[int]:
        return [address for address, each in self._locomotives.items() if each.vehicle in rake]

    def name(self, vehicle: int) -> str:
        if addresses := self._locomotives_in([vehicle]):
            return f"locomotive {addresses[0]}"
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
        self._findings.exercised.add(Check.RETARDER)
        if (over_mps := speed_mps - _ENTRY_LIMITS_MPS[retarder.position]) > 0:
            text = f"cut {fate.cut.number} entered retarder {retarder.id} at {speed_mps:.1f} m/s"
            self.harm(now_s, Check.RETARDER, text, vehicle, over_mps)

    def _touch(self, now_s: float, striker: int, struck: int, closing_mps: float, ahead: bool) -> None:
        rake, findings = self._mechanics.rake_of(striker), self._findings
        self._ledger.impacts.append(Impact(now_s, kmh(closing_mps)))
        addresses = self._locomotives_in(rake)
        text = f"{self.name(striker)} met {self.name(struck)} at {kmh(closing_mps):.1f} km/h"
        if len(addresses) > 1 or (not addresses and struck not in rake):
            self.harm(now_s, Check.COLLISION, text, striker)
            return
        place = rake.index(striker)
        own = rake[place::-1] if ahead else rake[place:]
        # Wagons that run into a locomotive's train are the ones that a brake had to hold.
        loco = addresses[0] if self._locomotives_in(own) else None

        def too_hard(check: Check, limit_kmh: float, words: str) -> None:
            findings.exercised.add(check)
            if kmh(closing_mps) > limit_kmh:
                loose = None if loco else self._loose(own, closing_mps - mps(limit_kmh))
                findings.harm(now_s, check, words, loco, loose)

        rolled = [w for w in self._ledger.among(rake) if w.gone and w.fate and not w.fate.set_down]
        if addresses and rolled:
            # A cut that a hard stop left loose on the rise never got away, so to close on it is to couple.
            got_away = self._mechanics.vehicles["speed_mps"][[striker, struck]].min() > _STRANDED_BELOW_MPS
            too_hard(Check.CAUGHT_CUT, 0.0 if got_away else GENTLE_KMH, text)
        elif addresses:
            self._ledger.couplings_mps.setdefault(addresses[0], []).append(closing_mps)
            too_hard(Check.COUPLING, GENTLE_KMH, text)
        else:
            if fate := self._ledger.fate_of(striker):
                fate.coupling_mps = max(fate.coupling_mps or 0.0, closing_mps)
            too_hard(Check.BLOW, HARDEST_BLOW_KMH, text)
            exposed = self._ledger.among(rake[: rake.index(struck) + _COVER_WAGONS])
            if any(Mark.DANGEROUS in wagon.declared.marks for wagon in exposed):
                too_hard(Check.SPECIAL_WAGON, GENTLE_KMH, f"with dangerous goods, {text}")
        for wagon in rolled if addresses else ():
            self._ledger.mark_gone(wagon, False)
        for vehicle in rake if addresses else ():
            self._ledger.adrift.pop(vehicle, None)
