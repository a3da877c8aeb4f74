"""Wagon numbers, and what a number says about the wagon."""

import re
from dataclasses import dataclass

from files.quoting import quoted

CONVENTIONAL_LENGTH_M = 14.0
USUAL_AXLES = 4


@dataclass(frozen=True, slots=True)
class WagonType:
    name: str
    length_m: float
    tare_t: float


BOX = WagonType("box wagon", 14.73, 24.0)
FLAT = WagonType("flat wagon", 14.62, 21.0)
GONDOLA = WagonType("gondola", 13.92, 24.0)
TANK = WagonType("tank wagon", 12.02, 24.0)
LONG_TANK = WagonType("eight-axle tank wagon", 21.1, 50.0)
REFRIGERATED = WagonType("refrigerated wagon", 22.1, 33.5)
HOPPER = WagonType("hopper", 14.5, 21.3)
CONVENTIONAL = WagonType("conventional wagon", CONVENTIONAL_LENGTH_M, 24.0)

_BY_FIRST_DIGIT = {"2": BOX, "4": FLAT, "6": GONDOLA, "7": TANK, "8": REFRIGERATED, "9": HOPPER}
_PUNCTUATED_NUMBER = re.compile(r"(?:№ ?)?([0-9][0-9\s.,'’-]*?)(?:[.,]0{1,2})?")


def wagon_type(number: str, axles: int = USUAL_AXLES) -> WagonType | None:
    """None where the axles show a wagon whose length and tare cannot be told."""
    kind = _BY_FIRST_DIGIT.get(number[0], CONVENTIONAL) if len(number) == 8 else CONVENTIONAL
    if axles == USUAL_AXLES:
        return kind
    return LONG_TANK if kind is TANK and axles == 8 else None


def check_digit(digits: str) -> str:
    """For the first seven digits of a 1520 mm number, or the first eleven of a UIC number."""
    products = (int(digit) * (2 - place % 2) for place, digit in enumerate(digits))
    return str(-sum(product // 10 + product % 10 for product in products) % 10)


def parse_wagon_number(text: str) -> str:
    """The bare digits. Raises ValueError with the cause."""
    if re.fullmatch(r"[0-9][.,][0-9]+E\+?[0-9]+", text, re.I):
        raise ValueError(f"a spreadsheet has rounded the wagon number to {quoted(text)}; format the column as text")
    punctuated = _PUNCTUATED_NUMBER.fullmatch(text[:40])
    number = re.sub("[^0-9]", "", punctuated[1]) if punctuated else ""
    if len(number) not in (8, 12):
        raise ValueError(f"{quoted(text)} is not a wagon number, which has 8 digits (12 for UIC)")
    if number[-1] != (expected := check_digit(number[:-1])):
        raise ValueError(f"wagon number {number} fails its check digit, which would be {expected}; a digit is mistyped")
    return number
