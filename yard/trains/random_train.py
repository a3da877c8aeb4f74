"""Makes up trains of the kind that a hump yard sees."""

from collections.abc import Collection
from dataclasses import replace
from random import Random

from files.errors import InputError
from yard.trains import stock
from yard.trains.assembly import MOST_WAGONS
from yard.trains.model import Cut, Mark, SortingList, Wagon

# The first digit of the number, the type, and its share of the cuts.
_FLEET = (
    ("6", stock.GONDOLA, 48),
    ("7", stock.TANK, 20),
    ("2", stock.BOX, 14),
    ("4", stock.FLAT, 9),
    ("9", stock.HOPPER, 8),
    ("8", stock.REFRIGERATED, 1),
)
_CUT_SIZE_SHARES = (46, 24, 12, 7, 4, 3, 2, 2)
_PART_LOADED_SHARE = 0.2
_HEAVIEST_T = 93.5
_LONGEST_SPECIAL_CUT = 3


def random_train(
    random: Random,
    wagons: int,
    tracks: Collection[int],
    *,
    empty_share: float = 0.3,
    longest_cut: int = 8,
    marked_share: float = 0.0,
    marks: Collection[Mark] = tuple(Mark),
    name: str = "made-up train",
) -> SortingList:
    """The shares are those of cuts. Neighbouring cuts go to different tracks, and some tracks are busier."""
    if not 1 <= wagons <= MOST_WAGONS or longest_cut < 1:
        raise InputError(f"a made-up train has 1 to {MOST_WAGONS} wagons, in cuts of at least 1")
    if not tracks:
        raise InputError("a made-up train needs at least one bowl track")
    demand = {track: random.uniform(0.5, 2.0) for track in sorted(tracks)}
    size_shares = [_CUT_SIZE_SHARES[size] if size < len(_CUT_SIZE_SHARES) else 0.5 for size in range(longest_cut)]
    cuts: list[Cut] = []
    numbers: set[str] = set()
    while left := wagons - len(numbers):
        choices = [track for track in demand if not cuts or track != cuts[-1].track] or list(demand)
        track = random.choices(choices, [demand[track] for track in choices])[0]
        size = min(left, random.choices(range(1, longest_cut + 1), size_shares)[0])
        mark = random.choice(sorted(marks)) if marks and random.random() < marked_share else None
        if mark is None:
            members = _group(random, size, random.random() < empty_share, numbers)
        else:
            group = _group(random, min(size, _LONGEST_SPECIAL_CUT), False, numbers)
            members = tuple(replace(wagon, marks=frozenset({mark})) for wagon in group)
        cuts.append(Cut(len(cuts) + 1, track, members))
    return SortingList(name, tuple(cuts))


def _group(random: Random, size: int, empty: bool, numbers: set[str]) -> tuple[Wagon, ...]:
    """Wagons that travel together are mostly of one type, and loaded alike."""
    digit, kind, _ = random.choices(_FLEET, [share for _, _, share in _FLEET])[0]
    lightest_t, heaviest_t = (38.0, 68.0) if random.random() < _PART_LOADED_SHARE else (70.0, _HEAVIEST_T)
    if empty:
        lightest_t, heaviest_t = kind.tare_t - 1.0, kind.tare_t + 1.5
    return tuple(
        Wagon(_new_number(random, digit, numbers), round(random.uniform(lightest_t, heaviest_t), 1), kind.length_m)
        for _ in range(size)
    )


def _new_number(random: Random, first_digit: str, numbers: set[str]) -> str:
    while True:
        digits = f"{first_digit}{random.randrange(1_000_000):06}"
        number = digits + stock.check_digit(digits)
        if number not in numbers:
            numbers.add(number)
            return number
