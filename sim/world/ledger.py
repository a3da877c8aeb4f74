"""Which vehicle is which wagon of which train, and what really became of each cut."""

from dataclasses import dataclass, field
from typing import NamedTuple

from yard.trains.model import Cut, SortingList, Wagon


class Passage(NamedTuple):
    """A cut's true speeds at a retarder's ends."""

    retarder: int
    entry_mps: float
    exit_mps: float | None = None


@dataclass(slots=True, eq=False)
class CutFate:
    cut: Cut
    parted_s: float | None = None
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

    def mark_gone(self, wagon: TrueWagon, gone: bool) -> None:
        change = gone - wagon.gone
        wagon.gone = gone
        wagon.train.gone += change
        self.wagons_humped += change
