"""The person at the crest who pulls the pins that the display shows."""

from itertools import accumulate

from sim.train.mechanics import Mechanics
from sim.world.ledger import Ledger, TrueTrain
from wayside.equipment import UncouplerDisplay
from yard.model import Place

_REACH_BEFORE_CREST_M = 10.0
_LOOKS_EVERY_S = 0.3
_ABOUT_TO_TIP_MPS2 = -0.06
"""Gravity on a cut whose coupler is in its last seconds of compression."""


class Uncoupler:
    """Pulls a cut's pin just before it tips over the crest, whatever the speed, and never misses one."""

    def __init__(self, mechanics: Mechanics, ledger: Ledger, crest: Place) -> None:
        self._mechanics, self._ledger = mechanics, ledger
        self._behind_crest = mechanics.track.spot(mechanics.track.graph.leg_of(crest).reversed(), crest.offset_m)
        self._due_s = 0.0
        self._train: TrueTrain | None = None
        self._done_to = 0
        self.pulled: set[int] = set()
        """The vehicles behind the open pins."""
        self.miscount = 0

    def step(self, now_s: float, display: UncouplerDisplay) -> None:
        if now_s < self._due_s or not display.next_cuts:
            return
        self._due_s = now_s + _LOOKS_EVERY_S - 1e-6
        cell, offset_m, direction = self._mechanics.walk(self._behind_crest, _REACH_BEFORE_CREST_M)
        vehicle = self._mechanics.first_vehicle((cell, offset_m, -direction), _REACH_BEFORE_CREST_M + 10)
        if vehicle is None or not self._mechanics.is_powered(vehicle):
            return
        rake = self._mechanics.rake_of(vehicle)
        wagons = self._ledger.among(rake[rake.index(vehicle) :])
        if not wagons:
            return
        train = wagons[0].train
        if train is not self._train:
            self._train, self._done_to = train, 0
        first = display.wagons_gone
        for end in list(accumulate(display.next_cuts, initial=first))[1:]:
            if first > wagons[0].place:
                break
            if end > self._done_to:
                self._pull(train, rake, first, end)
            first = end

    def start_over(self) -> None:
        self._done_to = 0

    def _pull(self, train: TrueTrain, rake: list[int], first: int, end: int) -> None:
        joint = min(max(end + self.miscount, first + 1), len(train.vehicles))
        cut = self._mechanics.vehicles[train.vehicles[first:joint]]
        if cut["gravity_n"].sum() < _ABOUT_TO_TIP_MPS2 * cut["mass_kg"].sum():
            return
        self._done_to = joint
        if joint != end:
            self.miscount = 0
        if (last := train.vehicles[joint - 1]) in rake[1:]:
            behind = rake[rake.index(last) - 1]
            self._mechanics.vehicles["pin_open"][behind] = 1
            self.pulled.add(behind)
