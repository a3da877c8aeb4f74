"""The register of brake shoes. One person reports each placing and removal, and another confirms it."""

import re
from collections import Counter
from collections.abc import Collection, Iterable, Mapping
from enum import StrEnum
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field

from files.documents import validate
from files.errors import InputError
from files.quoting import quoted

REGISTER_VERSION = 1
MOST_SHOES = 5000
_NUMBER = re.compile(r"\w[\w./-]{0,19}")
_LONGEST_NAME = 120

_Name = Annotated[str, Field(min_length=1, max_length=_LONGEST_NAME)]


class ShoeState(StrEnum):
    PLACING = "placing"
    """Reported as placed, and not yet confirmed."""
    PLACED = "placed"
    REMOVING = "removing"
    """Reported as removed, and not yet confirmed."""


class Shoe(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    number: _Name
    track: _Name
    state: ShoeState
    placed_by: _Name
    confirmed_by: _Name | None = None
    removed_by: _Name | None = None
    changed_at_s: float


class _SavedRegister(BaseModel):
    model_config = ConfigDict(extra="forbid")

    format: Literal["mals-shoes"] = "mals-shoes"
    version: int = REGISTER_VERSION
    shoes: Annotated[tuple[Shoe, ...], Field(max_length=MOST_SHOES)]


class ShoeRefused(InputError):
    """`code` and `parameters` let a console word the refusal in another language."""

    def __init__(self, code: str, text: str, **parameters: str) -> None:
        super().__init__(text)
        self.code = code
        self.parameters = parameters


class ShoeRegister:
    """Each call changes all the shoes that it names, or raises ShoeRefused and changes none. `tracks` are ids."""

    def __init__(self, tracks: Collection[str]) -> None:
        self._tracks = frozenset(tracks)
        self._shoes: dict[str, Shoe] = {}
        self.holding: Mapping[str, int] = {}
        """By track: the shoes that may be relied on. It is replaced on each change, so `is` tells of one."""

    @property
    def shoes(self) -> tuple[Shoe, ...]:
        return tuple(self._shoes.values())

    def on_track(self, track: str) -> tuple[Shoe, ...]:
        """Every shoe that may be on the rail, confirmed or not."""
        return tuple(shoe for shoe in self._shoes.values() if shoe.track == track)

    def report_placed(self, numbers: Iterable[str], track: str, person: str, now_s: float) -> None:
        person, numbers = _person(person), _numbers(numbers)
        if track not in self._tracks:
            raise ShoeRefused("unknown-track", f"There is no track {quoted(track)}.", track=track[:_LONGEST_NAME])
        for number in numbers:
            if shoe := self._shoes.get(number):
                text = f"Shoe {number} is already entered on track {shoe.track}."
                raise ShoeRefused("shoe-in-use", text, shoe=number, track=shoe.track)
        if len(self._shoes) + len(numbers) > MOST_SHOES:
            raise ShoeRefused("register-full", f"The register holds at most {MOST_SHOES} shoes.")
        state = ShoeState.PLACING
        self._enter(
            {n: Shoe(number=n, track=track, state=state, placed_by=person, changed_at_s=now_s) for n in numbers}
        )

    def report_removed(self, numbers: Iterable[str], person: str, now_s: float) -> None:
        """From now on the shoes are not relied on, though they count as on the rail until the confirmation."""
        change = {"state": ShoeState.REMOVING, "removed_by": _person(person), "changed_at_s": now_s}
        shoes = self._entered(numbers, ShoeState.PLACING, ShoeState.PLACED)
        self._enter({shoe.number: shoe.model_copy(update=change) for shoe in shoes})

    def confirm_placed(self, numbers: Iterable[str], person: str, now_s: float) -> None:
        change = {"state": ShoeState.PLACED, "confirmed_by": _person(person), "changed_at_s": now_s}
        shoes = self._entered(numbers, ShoeState.PLACING)
        for shoe in shoes:
            _refuse_same_person(shoe, shoe.placed_by, person)
        self._enter({shoe.number: shoe.model_copy(update=change) for shoe in shoes})

    def confirm_removed(self, numbers: Iterable[str], person: str) -> None:
        shoes = self._entered(numbers, ShoeState.REMOVING)
        for shoe in shoes:
            _refuse_same_person(shoe, shoe.removed_by or "", person)
        for shoe in shoes:
            del self._shoes[shoe.number]
        self._enter({})

    def saved(self) -> dict[str, Any]:
        """The whole state, ready for JSON."""
        return _SavedRegister(shoes=self.shoes).model_dump(mode="json")

    def restore(self, saved: object, name: str = "the register of shoes") -> None:
        shoes = validate(saved, name, _SavedRegister).shoes
        for number, count in Counter(shoe.number for shoe in shoes).items():
            if count > 1:
                raise InputError(f"{name}: shoe {quoted(number)} is entered twice")
        for shoe in shoes:
            if shoe.track not in self._tracks:
                raise InputError(f"{name}: shoe {quoted(shoe.number)} is on the unknown track {quoted(shoe.track)}")
            unconfirmed = shoe.confirmed_by is None or _is_same_person(shoe.placed_by, shoe.confirmed_by)
            if (shoe.state is ShoeState.PLACED and unconfirmed) or (
                shoe.state is ShoeState.REMOVING and shoe.removed_by is None
            ):
                raise InputError(f"{name}: shoe {quoted(shoe.number)} is {shoe.state} without the names that takes")
        self._shoes = {}
        self._enter({shoe.number: shoe for shoe in shoes})

    def _entered(self, numbers: Iterable[str], *states: ShoeState) -> list[Shoe]:
        shoes = []
        for number in _numbers(numbers):
            shoe = self._shoes.get(number)
            if shoe is None:
                raise ShoeRefused("unknown-shoe", f"Shoe {number} is not entered on any track.", shoe=number)
            if shoe.state not in states:
                text = f"Shoe {number} {_STATE_WORDS[shoe.state]}."
                raise ShoeRefused("wrong-state", text, shoe=number, state=shoe.state.value)
            shoes.append(shoe)
        return shoes

    def _enter(self, shoes: Mapping[str, Shoe]) -> None:
        self._shoes.update(shoes)
        self.holding = dict(Counter(shoe.track for shoe in self._shoes.values() if shoe.state is ShoeState.PLACED))


_STATE_WORDS = {
    ShoeState.PLACING: "is reported as placed, and that awaits confirmation",
    ShoeState.PLACED: "is confirmed as placed, and nobody has reported it removed",
    ShoeState.REMOVING: "is reported as removed, and that awaits confirmation",
}


def _numbers(numbers: Iterable[str]) -> list[str]:
    """Case and leading zeros do not make another shoe."""
    tidy: dict[str, None] = {}
    for typed in [numbers] if isinstance(numbers, str) else numbers:
        if not _NUMBER.fullmatch(typed.strip()):
            raise ShoeRefused("bad-number", f"{quoted(typed)} is not a shoe's number.", shoe=typed[:20])
        number = re.sub(r"^0+(?=\d)", "", typed.strip().upper())
        if number in tidy:
            raise ShoeRefused("repeated-number", f"Shoe {number} is named twice.", shoe=number)
        tidy[number] = None
    if not tidy:
        raise ShoeRefused("no-shoes", "No shoe is named.")
    return list(tidy)


def _person(name: str) -> str:
    name = " ".join(name.split())
    if not 0 < len(name) <= _LONGEST_NAME:
        raise ShoeRefused("no-person", f"The person's name is needed, in at most {_LONGEST_NAME} letters.")
    return name


def _is_same_person(one: str, other: str) -> bool:
    return one.casefold().split() == other.casefold().split()


def _refuse_same_person(shoe: Shoe, reporter: str, person: str) -> None:
    if _is_same_person(reporter, _person(person)):
        text = f"{quoted(reporter)} reported shoe {shoe.number}, so another person must confirm it."
        raise ShoeRefused("same-person", text, shoe=shoe.number, person=reporter)
