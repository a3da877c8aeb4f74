"""Gathers wagons into cuts, whichever document names them, and refuses what cannot be."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, field

from files.errors import InputError
from files.table import RowError
from yard.trains.model import Cut, Mark, SortingList, Wagon
from yard.trains.stock import USUAL_AXLES, wagon_type

MOST_WAGONS = 500
AXLES = range(2, 33, 2)
LIGHTEST_AXLE_T = 4.0
HEAVIEST_AXLE_T = 27.0
SHORTEST_WAGON_M = 7.0
LONGEST_WAGON_M = 32.0
LONGEST_TRANSPORTER_M = 65.0
_WEIGHING_TOLERANCE_T = 1.5


@dataclass(frozen=True, slots=True)
class Declared:
    """What a document says of one wagon; None where it is silent."""

    number: str = ""
    gross_t: float | None = None
    load_t: float | None = None
    tare_t: float | None = None
    length_m: float | None = None
    axles: int | None = None
    marks: frozenset[Mark] = frozenset()


@dataclass(frozen=True, slots=True)
class Preview:
    """Either a train or the errors that stand in its way. An error about one row is a RowError."""

    train: SortingList | None
    errors: tuple[InputError, ...] = ()

    def accepted(self) -> SortingList:
        """The train, or else the first error is raised."""
        if self.train is not None:
            return self.train
        first, *others = self.errors
        raise InputError(f"{first} (and {len(others)} more: see `mals train check --all`)") if others else first


@dataclass(slots=True)
class _OpenCut:
    number: int
    track: int
    row: int
    wagons: list[Wagon] = field(default_factory=list)


class Assembly:
    """`tracks` are the yard's bowl track numbers, if the yard is known."""

    def __init__(self, name: str, tracks: Collection[int] | None) -> None:
        self.name = name
        self.errors: list[RowError] = []
        self.notices: list[str] = []
        self._tracks = tracks
        self._cuts: list[_OpenCut] = []
        self._rows_of_numbers: dict[str, int] = {}
        self._rows_of_remarks: dict[str, list[int]] = {}
        self._wagons = 0

    @property
    def mass_t(self) -> float:
        return sum(wagon.mass_t for cut in self._cuts for wagon in cut.wagons)

    def remark(self, row: int, sentence: str) -> None:
        """Rows with the same remark share one notice."""
        self._rows_of_remarks.setdefault(sentence, []).append(row)

    def add(self, row: int, cut_number: int | None, track: int, declared: Declared) -> None:
        """Without a cut number, neighbours for one track form a cut, as far as their marks let them roll together."""
        self._wagons += 1
        if self._wagons > MOST_WAGONS:
            raise InputError(f"{self.name}, row {row}: more than the limit of {MOST_WAGONS} wagons")
        try:
            cut = self._cut_for(row, cut_number, track, declared.marks)
            cut.wagons.append(self._wagon(row, declared))
        except ValueError as error:
            raise RowError(self.name, row, str(error)) from None

    def finish(self, train_name: str) -> Preview:
        if self.errors:
            return Preview(None, tuple(sorted(self.errors, key=lambda error: error.row)))
        remarks = (
            f"{'Rows' if len(set(rows)) > 1 else 'Row'} {as_ranges(rows)}: {sentence}."
            for sentence, rows in self._rows_of_remarks.items()
        )
        cuts = tuple(Cut(cut.number, cut.track, tuple(cut.wagons)) for cut in self._cuts)
        return Preview(SortingList(train_name, cuts, (*self.notices, *remarks)))

    def _cut_for(self, row: int, number: int | None, track: int, marks: frozenset[Mark]) -> _OpenCut:
        if self._tracks is not None and track not in self._tracks:
            raise ValueError(f"the yard has no bowl track {track}; it has {as_ranges(self._tracks) or 'none'}")
        if track < 1:
            raise ValueError(f"there is no track {track}; tracks are numbered from 1")
        last = self._cuts[-1] if self._cuts else None
        if number is None:
            if last and last.track == track and all(_roll_alike(wagon.marks, marks) for wagon in last.wagons[-1:]):
                return last
            number = last.number + 1 if last else 1
        elif number < 1:
            raise ValueError(f"there is no cut {number}; cuts are numbered from 1")
        elif last and number == last.number:
            if track != last.track:
                raise ValueError(f"cut {number} goes to track {track} here, but to {last.track} in row {last.row}")
            return last
        self._cuts.append(_OpenCut(number, track, row))
        if last and number < last.number:
            raise ValueError(f"cut {number} follows cut {last.number}; list the cuts in the order of humping")
        if last and number > last.number + 1:
            self.remark(row, "a cut number is skipped; check that no row is missing")
        return self._cuts[-1]

    def _wagon(self, row: int, declared: Declared) -> Wagon:
        if declared.number in self._rows_of_numbers:
            raise ValueError(f"wagon {declared.number} is already in row {self._rows_of_numbers[declared.number]}")
        if declared.number:
            self._rows_of_numbers[declared.number] = row
        axles = declared.axles
        if axles is None:
            axles = USUAL_AXLES
            self.remark(row, f"no axle count, so {axles} a wagon are taken")
        if axles not in AXLES:
            raise ValueError(f"a wagon cannot have {axles} axles; it has an even number from 2 to {AXLES[-1]}")
        mass_t = self._mass_t(row, declared, axles)
        return Wagon(declared.number, mass_t, self._length_m(row, declared, axles), axles, declared.marks)

    def _mass_t(self, row: int, declared: Declared, axles: int) -> float:
        gross_t, load_t, tare_t = declared.gross_t, declared.load_t, declared.tare_t
        lightest_t, heaviest_t = LIGHTEST_AXLE_T * axles, HEAVIEST_AXLE_T * axles
        if load_t is not None and load_t < 0:
            raise ValueError(f"a load of {load_t:g} t is impossible")
        if tare_t is not None and not lightest_t <= tare_t <= heaviest_t:
            raise ValueError(f"a tare of {tare_t:g} t is impossible on {axles} axles")
        if gross_t is None:
            if load_t is None:
                raise ValueError("the weight is missing; give the gross weight, or the load (0 for an empty wagon)")
            if tare_t is None:
                kind = wagon_type(declared.number, axles)
                if kind is None:
                    raise ValueError(f"the tare is missing, and cannot be told for this wagon of {axles} axles")
                tare_t = kind.tare_t
                self.remark(row, f"no tare, so the {tare_t:g} t of a {kind.name} is taken")
            gross_t = load_t + tare_t
        elif load_t is not None and tare_t is not None and abs(load_t + tare_t - gross_t) > _WEIGHING_TOLERANCE_T:
            raise ValueError(f"load {load_t:g} t and tare {tare_t:g} t do not make the gross weight of {gross_t:g} t")
        elif gross_t > 0 and max(load_t or 0, tare_t or 0) > gross_t + _WEIGHING_TOLERANCE_T:
            raise ValueError(f"the gross weight of {gross_t:g} t is less than the load or the tare alone")
        if not lightest_t <= gross_t <= heaviest_t:
            raise ValueError(
                f"a gross weight of {gross_t:g} t is impossible for a wagon of {axles} axles, "
                f"which weighs {lightest_t:g} to {heaviest_t:g} t"
            )
        return round(gross_t, 6)

    def _length_m(self, row: int, declared: Declared, axles: int) -> float:
        if declared.length_m is None:
            kind = wagon_type(declared.number, axles)
            if kind is None:
                raise ValueError(f"the length is missing, and cannot be told for this wagon of {axles} axles")
            self.remark(row, f"no length, so the {kind.length_m:g} m of a {kind.name} is taken")
            return kind.length_m
        longest_m = LONGEST_WAGON_M if axles <= USUAL_AXLES else LONGEST_TRANSPORTER_M
        if not SHORTEST_WAGON_M <= declared.length_m <= longest_m:
            raise ValueError(
                f"a length of {declared.length_m:g} m is impossible for a wagon of {axles} axles, "
                f"which is {SHORTEST_WAGON_M:g} to {longest_m:g} m long"
            )
        return round(declared.length_m, 6)


def _roll_alike(one: frozenset[Mark], other: frozenset[Mark]) -> bool:
    return (Mark.NO_HUMP in one) == (Mark.NO_HUMP in other)


def as_ranges(numbers: Iterable[int]) -> str:
    """For example "1 to 8, 11"."""
    runs: list[list[int]] = []
    for number in sorted(set(numbers)):
        if runs and number == runs[-1][1] + 1:
            runs[-1][1] = number
        else:
            runs.append([number, number])
    return ", ".join(str(low) if low == high else f"{low} to {high}" for low, high in runs)
