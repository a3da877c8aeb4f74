"""A train as its documents declare it. The first cut goes over the crest first."""

from dataclasses import dataclass
from enum import StrEnum


class Mark(StrEnum):
    DANGEROUS = "dangerous"
    CAREFUL = "careful"
    NO_HUMP = "no-hump"


@dataclass(frozen=True, slots=True)
class Wagon:
    """`mass_t` is gross and `length_m` is over the couplers. `number` is empty where the list gives none."""

    number: str
    mass_t: float
    length_m: float
    axles: int = 4
    marks: frozenset[Mark] = frozenset()

    @property
    def axle_load_t(self) -> float:
        return self.mass_t / self.axles


@dataclass(frozen=True, slots=True)
class Cut:
    """Coupled wagons that roll together to the bowl track numbered `track`, leading wagon first."""

    number: int
    track: int
    wagons: tuple[Wagon, ...]

    @property
    def mass_t(self) -> float:
        return sum(wagon.mass_t for wagon in self.wagons)

    @property
    def length_m(self) -> float:
        return sum(wagon.length_m for wagon in self.wagons)

    @property
    def axles(self) -> int:
        return sum(wagon.axles for wagon in self.wagons)

    @property
    def marks(self) -> frozenset[Mark]:
        """A mark on one wagon holds for the whole cut."""
        return frozenset(mark for wagon in self.wagons for mark in wagon.marks)


@dataclass(frozen=True, slots=True)
class SortingList:
    """`notices` says what the reader filled in or skipped, one plain sentence each."""

    name: str
    cuts: tuple[Cut, ...]
    notices: tuple[str, ...] = ()

    @property
    def wagons(self) -> tuple[Wagon, ...]:
        return tuple(wagon for cut in self.cuts for wagon in cut.wagons)

    @property
    def mass_t(self) -> float:
        return sum(cut.mass_t for cut in self.cuts)

    @property
    def length_m(self) -> float:
        return sum(cut.length_m for cut in self.cuts)
