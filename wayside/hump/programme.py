"""The train being humped: its wagons, where it is to be cut, and what has become of each cut."""

from bisect import bisect_right
from dataclasses import dataclass, field, replace
from enum import StrEnum
from itertools import accumulate
from typing import NamedTuple

from yard.rolling import axle_places_m
from yard.trains.model import Cut, Mark, SortingList, Wagon

CUTS_SHOWN = 3
_BELIEVABLE_AXLE_LOADS_T = (2.0, 40.0)


class CutState(StrEnum):
    WAITING = "waiting"
    ROLLING = "rolling"
    STALLED = "stalled"
    JOINED = "joined"
    ARRIVED = "arrived"
    SET_DOWN = "set-down"
    UNKNOWN = "unknown"


class CutEvent(StrEnum):
    PARTS = "parts"
    IS_SET_DOWN = "is-set-down"
    STOPS = "stops"
    MOVES = "moves"
    BACK_ON_TRAIN = "back-on-train"
    CATCHES_UP = "catches-up"
    ARRIVES = "arrives"
    LOST_IN_RESTART = "lost-in-restart"


CUT_TRANSITIONS = {
    (CutState.WAITING, CutEvent.PARTS): CutState.ROLLING,
    (CutState.WAITING, CutEvent.IS_SET_DOWN): CutState.SET_DOWN,
    (CutState.ROLLING, CutEvent.STOPS): CutState.STALLED,
    (CutState.ROLLING, CutEvent.BACK_ON_TRAIN): CutState.WAITING,
    (CutState.ROLLING, CutEvent.CATCHES_UP): CutState.JOINED,
    (CutState.ROLLING, CutEvent.ARRIVES): CutState.ARRIVED,
    (CutState.ROLLING, CutEvent.LOST_IN_RESTART): CutState.UNKNOWN,
    (CutState.STALLED, CutEvent.MOVES): CutState.ROLLING,
    (CutState.STALLED, CutEvent.BACK_ON_TRAIN): CutState.WAITING,
    (CutState.STALLED, CutEvent.CATCHES_UP): CutState.JOINED,
    (CutState.STALLED, CutEvent.ARRIVES): CutState.ARRIVED,
    (CutState.STALLED, CutEvent.LOST_IN_RESTART): CutState.UNKNOWN,
}
CUT_WAITS_FOR = {
    CutState.WAITING: "its turn at the crest, and a track that may take it",
    CutState.ROLLING: "its tail to reach its track",
    CutState.STALLED: "a counter or radar to see it move, or a locomotive to clear its sections",
}
"""The other states are final."""


@dataclass(slots=True)
class RetarderPassage:
    """Speeds as the controller estimated them."""

    retarder: str
    position: int
    entry_mps: float
    calculated_mps: float
    exit_mps: float
    by_hand: bool = False


@dataclass(slots=True, eq=False)
class ListedCut:
    """`first` counts wagons from the head of the train. `track` is None until the hump master has given one."""

    number: int
    first: int
    count: int
    listed_track: int
    track: int | None
    state: CutState = CutState.WAITING
    track_reached: int | None = None
    hump_speed_mps: float | None = None
    parted_at_s: float | None = None
    interval_s: float | None = None
    """The shortest that was measured behind another cut."""
    passages: list[RetarderPassage] = field(default_factory=list)
    deviations: list[str] = field(default_factory=list)

    @property
    def end(self) -> int:
        return self.first + self.count

    def on(self, event: CutEvent) -> None:
        self.state = CUT_TRANSITIONS.get((self.state, event), self.state)


class Hold(NamedTuple):
    """A cut that may not be uncoupled yet. `cause` is a code, and `reason` the same in words."""

    cut: ListedCut
    cause: str
    reason: str


class Programme:
    def __init__(self, train: SortingList) -> None:
        self.train = train
        self._declared = train.wagons
        self.wagons = list(train.wagons)
        """With the weighed masses, once they are known."""
        self.fronts_m = list(accumulate((wagon.length_m for wagon in self.wagons), initial=0.0))
        self.length_m = self.fronts_m[-1]
        firsts = accumulate((len(cut.wagons) for cut in train.cuts), initial=0)
        self.cuts = [
            ListedCut(cut.number, first, len(cut.wagons), cut.track, cut.track)
            for cut, first in zip(train.cuts, firsts, strict=False)
        ]
        self._listed = [cut for cut in train.cuts for _ in cut.wagons]
        self._first_axles = list(accumulate((wagon.axles for wagon in self.wagons), initial=0))
        self._axle_loads_t: dict[int, float] = {}
        self.gone = 0
        """How many of `cuts` have left the train."""
        self.revision = 0
        """Counts the changes to the cuts still on the train, other than their leaving it."""

    @property
    def leading(self) -> ListedCut | None:
        return self.cuts[self.gone] if self.gone < len(self.cuts) else None

    @property
    def wagons_gone(self) -> int:
        return self.cuts[self.gone - 1].end if self.gone else 0

    def coming(self, count: int) -> list[ListedCut]:
        return self.cuts[self.gone : self.gone + count]

    def wagons_of(self, cut: ListedCut) -> list[Wagon]:
        return self.wagons[cut.first : cut.end]

    def as_listed(self, cut: ListedCut, *joined: ListedCut) -> Cut:
        """With the declared masses, so that weighing never bars a cut that is already over the crest."""
        wagons = [wagon for each in (cut, *joined) for wagon in self._declared[each.first : each.end]]
        return Cut(cut.number, cut.listed_track, tuple(wagons))

    def length_of(self, cut: ListedCut) -> float:
        return self.fronts_m[cut.end] - self.fronts_m[cut.first]

    def marks_of(self, cut: ListedCut) -> frozenset[Mark]:
        return frozenset(mark for wagon in self.wagons_of(cut) for mark in wagon.marks)

    def listed_track_of(self, wagon: int) -> int:
        return self._listed[wagon].track

    def axle_place_m(self, first_wagon: int, axle: int) -> float | None:
        """How far behind the head of the whole train an axle is, counted from the first of `first_wagon`."""
        axle += self._first_axles[first_wagon]
        wagon = bisect_right(self._first_axles, axle) - 1
        if wagon >= len(self.wagons):
            return None
        return self.fronts_m[wagon] + axle_places_m(self.wagons[wagon])[axle - self._first_axles[wagon]]

    def weigh(self, first_wagon: int, axle: int, load_t: float) -> None:
        """A wagon's listed mass gives way once all its axles have been weighed."""
        axle += self._first_axles[first_wagon]
        wagon = bisect_right(self._first_axles, axle) - 1
        if wagon < len(self.wagons) and _BELIEVABLE_AXLE_LOADS_T[0] <= load_t <= _BELIEVABLE_AXLE_LOADS_T[1]:
            self._axle_loads_t[axle] = load_t
            own = range(self._first_axles[wagon], self._first_axles[wagon + 1])
            if all(each in self._axle_loads_t for each in own):
                self.wagons[wagon] = replace(self.wagons[wagon], mass_t=sum(self._axle_loads_t[each] for each in own))

    def lengthen(self, cut: ListedCut) -> bool:
        """The wagon behind a cut went with it. False if there is none."""
        index = self.cuts.index(cut) + 1
        if index == len(self.cuts):
            return False
        behind = self.cuts[index]
        cut.count, behind.first, behind.count = cut.count + 1, behind.first + 1, behind.count - 1
        if not behind.count:
            # If it had parted too, that parting was really the next cut's.
            del self.cuts[index]
            self.gone = min(self.gone, len(self.cuts))
        self.revision += 1
        return True

    def shorten(self, cut: ListedCut, count: int) -> None:
        """A cut has only its first `count` wagons. The rest become a cut of their own."""
        index, left = self.cuts.index(cut) + 1, cut.count - count
        cut.count = count
        listed = self._listed[cut.end]
        track = cut.track if listed.number == cut.number else listed.track
        self.cuts.insert(index, ListedCut(listed.number, cut.end, left, listed.track, track))
        if index < self.gone:
            # A parting since then was theirs, so the last cut that was thought to have gone is still on the train.
            self.cuts[self.gone].on(CutEvent.BACK_ON_TRAIN)
        self.revision += 1
