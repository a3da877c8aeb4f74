"""The bowl tracks: wagons that stand there, their shoes, and where cuts come to rest."""

import random
from collections import Counter, defaultdict
from collections.abc import Mapping

from sim.train.bodies import draw_wagon
from sim.train.cells import GUARD_SHOE_BEFORE_END_M
from sim.train.mechanics import Mechanics
from sim.world.ledger import Ledger
from yard.descent import Descent
from yard.trains.model import Wagon
from yard.units import GRAVITY_MPS2

SHOE_FRICTION = 0.17
STANDING_WAGON = Wagon("", 80.0, 13.92)


def put_shoes(mechanics: Mechanics, vehicle: int, shoes: int) -> float:
    """Each shoe slides under one axle's load. Returns the force that they hold."""
    body = mechanics.vehicles[vehicle]
    hold_n = float(shoes * SHOE_FRICTION * body["mass_kg"] / body["axles"] * GRAVITY_MPS2)
    body["hold_n"] = hold_n
    return hold_n


class Bowl:
    def __init__(
        self, mechanics: Mechanics, descents: Mapping[int, Descent], ledger: Ledger, rng: random.Random
    ) -> None:
        self._mechanics, self._descents, self._ledger, self._rng = mechanics, descents, ledger, rng
        shared = Counter(leg.element for descent in descents.values() for leg in descent.path.legs)
        self._track_of = {
            leg.element: number for number, d in descents.items() for leg in d.path.legs if shared[leg.element] == 1
        }
        self._clear_from_m = {number: self._clear_of_switches_m(descent) for number, descent in descents.items()}
        self._standing: dict[int, set[int]] = defaultdict(set)
        self._shoes_taken: set[int] = set()

    def _clear_of_switches_m(self, descent: Descent) -> float:
        switches = self._mechanics.track.graph.yard.switches
        passed = [s for s in descent.path.switches if s.at_m < descent.track_start_m]
        return max((s.at_m + switches[s.switch].fouling_m * s.facing for s in passed), default=descent.crest_m)

    def longest_free_m(self, number: int, wagons: int) -> float:
        """What is left of a track with a group of so many wagons just before its guard shoe."""
        return self._descents[number].track.length_m - GUARD_SHOE_BEFORE_END_M - wagons * STANDING_WAGON.length_m - 2

    def stand_wagons(
        self, number: int, free_m: float, wagons: int, shoes: int, wagon: Wagon = STANDING_WAGON
    ) -> list[int]:
        """A secured group, with two shoes a wagon from its far end."""
        descent = self._descents[number]
        bodies = [draw_wagon(wagon, 0.0, 10.0, self._rng) for _ in range(wagons)]
        front_m = descent.track_start_m + free_m + sum(body.length_m for body in bodies)
        vehicles = self._mechanics.place(descent.path, front_m, bodies)
        for place, vehicle in enumerate(vehicles):
            put_shoes(self._mechanics, vehicle, min(max(shoes - 2 * place, 0), 2))
        self._standing[number].update(vehicles)
        return vehicles

    def track_of(self, vehicle: int) -> int | None:
        return self._track_of.get(self._mechanics.survey(vehicle).element)

    def is_empty(self, number: int) -> bool:
        return not self._standing[number]

    def clear(self, number: int) -> bool:
        """Draws out all that stands on a track. False while something on it still moves."""
        standing = self._standing[number]
        if any(self._mechanics.is_awake(vehicle) for vehicle in standing):
            return False
        while standing:
            for vehicle in self._mechanics.remove_rake(min(standing)):
                standing.discard(vehicle)
                self._ledger.forget(vehicle)
        self._shoes_taken.discard(number)
        return True

    def meet_guard_shoe(self, vehicle: int) -> bool:
        """Whether the shoe still lay there for this vehicle."""
        number = self.track_of(vehicle)
        if number is not None and number not in self._shoes_taken and not self._mechanics.is_powered(vehicle):
            self._shoes_taken.add(number)
            if not self._mechanics.vehicles["hold_n"][vehicle]:
                put_shoes(self._mechanics, vehicle, 1)
            return True
        return False

    def settle(self, vehicles: list[int]) -> None:
        """Notes where these wagons, the rearmost first, have come to rest."""
        number, front_m = self._front_of(vehicles[-1])
        rear_m = front_m - float(self._mechanics.vehicles["length_m"][vehicles].sum())
        if number is not None:
            self._standing[number].update(vehicles)
        for wagon in self._ledger.among(vehicles):
            fate = wagon.fate
            if number is not None and not wagon.gone:
                self._ledger.mark_gone(wagon, True)
            if fate and wagon.gone and wagon.declared is fate.cut.wagons[0]:
                fate.track_reached = number
                fate.stalled = number is None or rear_m < self._clear_from_m[number]

    def forget(self, vehicles: list[int]) -> None:
        for standing in self._standing.values():
            standing.difference_update(vehicles)

    def _front_of(self, vehicle: int) -> tuple[int | None, float]:
        survey = self._mechanics.survey(vehicle)
        number = self._track_of.get(survey.element)
        if number is None:
            return None, 0.0
        centre_m = self._descents[number].path.distance_of(survey.element, survey.offset_m) or 0.0
        return number, centre_m + float(self._mechanics.vehicles["length_m"][vehicle]) / 2

    def fill(self) -> float | None:
        """The humped wagons' length, as a share of that length and the gaps between wagons together."""
        humped_m = gaps_m = 0.0
        lengths_m = self._mechanics.vehicles["length_m"]
        for standing in self._standing.values():
            own = [vehicle for vehicle in standing if vehicle in self._ledger.wagons]
            if own:
                fronts = sorted((self._front_of(vehicle)[1], vehicle) for vehicle in standing)
                fronts = [front for front in fronts if front[0]]
                taken_m = fronts[-1][0] - fronts[0][0] + lengths_m[fronts[0][1]]
                gaps_m += max(taken_m - lengths_m[[vehicle for _, vehicle in fronts]].sum(), 0.0)
                humped_m += lengths_m[own].sum()
        return float(humped_m / (humped_m + gaps_m)) if humped_m else None
