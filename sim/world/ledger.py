"""Which vehicle is which wagon of which train, and what really became of each cut."""

from collections import deque
from dataclasses import dataclass, field
from typing import NamedTuple

from yard.trains.model import Cut, SortingList, Wagon

_MOST_IMPACTS = 20_000


class Passage(NamedTuple):
    """A cut's true speeds at a retarder's ends."""

    retarder: int
    entry_mps: float
    exit_mps: float | None = None


class Impact(NamedTuple):
    t_s: float
    kmh: float


@dataclass(slots=True, eq=False)
class CutFate:
    cut: Cut
    parted_s: float | None = None
    parting_mps: float | None = None
    """The train's speed as it parted."""
    planned_kmh: float | None = None
    track_reached: int | None = None
    coupling_mps: float | None = None
    """The hardest blow that it gave to wagons ahead; None if it touched nothing."""
    stalled: bool = False
    set_down: bool = False
    passages: list[Passage] = field(default_factory=list)


@dataclass(slots=True, eq=False)
class TrueTrain:
    listed: SortingList
    track: str
    vehicles: list[int]
    """In the order of the list, then any wagons that the list leaves out."""
    cuts: list[CutFate]
    gone: int = 0


@dataclass(slots=True, eq=False)
class TrueWagon:
    declared: Wagon
    train: TrueTrain
    place: int
    fate: CutFate | None
    gone: bool = False


class Ledger:
    def __init__(self) -> None:
        self.trains: list[TrueTrain] = []
        self.wagons: dict[int, TrueWagon] = {}
        """By vehicle; wagons that stood in the bowl from the start are not here."""
        self.wagons_humped = 0
        self.impacts: deque[Impact] = deque(maxlen=_MOST_IMPACTS)
        self.shod: dict[int, float] = {}
        """The vehicles that stand on shoes, with their travel when those were put down."""
        self.adrift: dict[int, float] = {}
        """The first of each group that broke loose from its locomotive, with its travel then."""
        self.couplings_mps: dict[int, list[float]] = {}
        """By locomotive."""

    def add_train(self, listed: SortingList, track: str, vehicles: list[int]) -> TrueTrain:
        train = TrueTrain(listed, track, vehicles, [CutFate(cut) for cut in listed.cuts])
        fates = [(wagon, fate) for fate in train.cuts for wagon in fate.cut.wagons]
        for place, vehicle in enumerate(vehicles):
            wagon, fate = fates[place] if place < len(fates) else (fates[-1][0], None)
            self.wagons[vehicle] = TrueWagon(wagon, train, place, fate)
        self.trains.append(train)
        return train

    def among(self, vehicles: list[int]) -> list[TrueWagon]:
        return [self.wagons[vehicle] for vehicle in vehicles if vehicle in self.wagons]

    def fate_of(self, vehicle: int) -> CutFate | None:
        wagon = self.wagons.get(vehicle)
        return wagon.fate if wagon else None

    def forget(self, vehicle: int) -> None:
        """It has left the yard, and its number may be given to another."""
        for table in (self.wagons, self.shod, self.adrift):
            table.pop(vehicle, None)

    def mark_gone(self, wagon: TrueWagon, gone: bool) -> None:
        change = gone - wagon.gone
        wagon.gone = gone
        wagon.train.gone += change
        self.wagons_humped += change
