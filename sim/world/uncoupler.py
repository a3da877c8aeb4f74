"""The person at the crest who pulls the pins that the display shows."""

import random
from itertools import accumulate

from sim.train.mechanics import Mechanics
from sim.world.faults import Fault
from sim.world.ledger import Ledger, TrueTrain
from wayside.equipment import UncouplerDisplay
from yard.model import Place

_SEES_BEFORE_CREST_M = 40.0
_LOOKS_EVERY_S = 0.3
_LEAD_M = (5.0, 25.0)
"""How far before the crest a cut's middle is when its pin is pulled. Each uncoupler has a habit, and varies it."""
_WALKING_MPS = 0.1
_NOTICES_AFTER_S = 3.0
_ABOUT_TO_TIP_MPS2 = -0.06
"""Gravity on a cut whose coupler is in its last seconds of compression."""


class Uncoupler:
    """Pulls pins on the rise, where the couplers are bunched, and puts one back if its cut is not to go after all."""

    def __init__(self, mechanics: Mechanics, ledger: Ledger, crest: Place, rng: random.Random) -> None:
        self._mechanics, self._ledger, self._rng = mechanics, ledger, rng
        graph = mechanics.track.graph
        self._behind_crest = mechanics.track.spot(graph.leg_of(crest).reversed(), crest.offset_m)
        x_m, y_m, east, north = graph.pose(graph.element_index[crest.element], crest.offset_m)
        self._crest = (x_m, y_m, east * crest.direction, north * crest.direction)
        self._habit_m = self._lead_m = rng.uniform(*_LEAD_M)
        self._due_s = self._agreed_s = 0.0
        self._train: TrueTrain | None = None
        self._done_to = 0
        self.pulled: dict[int, range] = {}
        """By the vehicle behind each open pin: the places in the train of the wagons that it frees."""
        self.miscount: Fault | None = None
        self.sticking: list[Fault] = []
        self._miscounted: dict[int, Fault] = {}

    def step(self, now_s: float, display: UncouplerDisplay, signal_open: bool) -> None:
        if now_s < self._due_s or not (display.next_cuts or self.pulled):
            return
        self._due_s = now_s + _LOOKS_EVERY_S - 1e-6
        cell, offset_m, direction = self._mechanics.walk(self._behind_crest, _SEES_BEFORE_CREST_M)
        vehicle = self._mechanics.first_vehicle((cell, offset_m, -direction), _SEES_BEFORE_CREST_M + 10)
        if vehicle is None or not self._mechanics.is_powered(vehicle):
            return
        rake = self._mechanics.rake_of(vehicle)
        wagons = self._ledger.among(rake[rake.index(vehicle) :])
        if not wagons:
            return
        train = wagons[0].train
        if train is not self._train:
            self._train, self._done_to = train, 0
        speed_mps = float(self._mechanics.vehicles["speed_mps"][vehicle])
        ends = list(accumulate(display.next_cuts, initial=display.wagons_gone))
        self._put_pins_back(now_s, train, 0 if speed_mps < -_WALKING_MPS else ends[-1] * bool(display.next_cuts))
        for first, end in zip(ends, ends[1:] if speed_mps > -_WALKING_MPS else (), strict=False):
            if first > wagons[0].place:
                break
            early = signal_open and speed_mps > _WALKING_MPS
            if end > self._done_to and not self._pull(now_s, train, rake, range(max(first, self._done_to), end), early):
                break

    def parted(self, now_s: float, behind: int) -> bool:
        """Whether the joint ahead of this vehicle was one that he had opened."""
        if fault := self._miscounted.pop(behind, None):
            fault.show(now_s)
        return self.pulled.pop(behind, None) is not None

    def start_over(self) -> None:
        self._done_to = 0

    def _put_pins_back(self, now_s: float, train: TrueTrain, shown_to: int) -> None:
        unwanted = [behind for behind, places in self.pulled.items() if places.start >= shown_to]
        if not unwanted:
            self._agreed_s = now_s
        vehicles = self._mechanics.vehicles
        for behind in unwanted if now_s - self._agreed_s >= _NOTICES_AFTER_S else ():
            if vehicles["stretch_m"][behind] <= 0 and not self._tips(train, self.pulled[behind]):
                vehicles["pin_open"][behind] = 0
                self._done_to = min(self._done_to, self.pulled.pop(behind).start)

    def _tips(self, train: TrueTrain, places: range, within_mps2: float = 0.0) -> bool:
        cut = self._mechanics.vehicles[train.vehicles[places.start : places.stop]]
        return bool(cut["gravity_n"].sum() >= within_mps2 * cut["mass_kg"].sum())

    def _past_crest_m(self, vehicle: int) -> float:
        survey, (crest_x_m, crest_y_m, east, north) = self._mechanics.survey(vehicle), self._crest
        x_m, y_m, _, _ = self._mechanics.track.graph.pose(survey.element, survey.offset_m)
        return (x_m - crest_x_m) * east + (y_m - crest_y_m) * north

    def _pull(self, now_s: float, train: TrueTrain, rake: list[int], shown: range, early: bool) -> bool:
        wrong_by = int(self.miscount.numbers["wagons"]) if self.miscount else 0
        places = range(shown.start, min(max(shown.stop + wrong_by, shown.start + 1), len(train.vehicles)))
        if not places or train.vehicles[places[-1]] not in rake[1:]:
            self._done_to = max(self._done_to, places.stop)
            return True
        middle_m = (self._past_crest_m(train.vehicles[places[0]]) + self._past_crest_m(train.vehicles[places[-1]])) / 2
        due = middle_m > -self._lead_m if early else False
        due = due or (middle_m > -_SEES_BEFORE_CREST_M and self._tips(train, places, _ABOUT_TO_TIP_MPS2))
        if self._sticks(now_s, train, places, due) or not due:
            return False
        behind = rake[rake.index(train.vehicles[places[-1]]) - 1]
        if self.miscount and places != shown:
            self._miscounted[behind], self.miscount = self.miscount, None
        self._mechanics.vehicles["pin_open"][behind] = 1
        self.pulled[behind], self._done_to = places, places.stop
        self._lead_m = self._habit_m * self._rng.uniform(0.7, 1.3)
        return True

    def _sticks(self, now_s: float, train: TrueTrain, places: range, due: bool) -> bool:
        fate = self._ledger.fate_of(train.vehicles[places[0]])
        for fault in self.sticking:
            if fate and fault.hits("cut", fate.cut.number):
                if due and self._tips(train, places):
                    fault.show(now_s)
                elif not fault.hidden:
                    self.sticking.remove(fault)
                return True
        return False
