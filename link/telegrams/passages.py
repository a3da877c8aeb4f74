"""The border of a section that a locomotive has just passed, as it travels among an order's hints.

The first locomotives refuse an order with a field that they do not know, but pass over a clear section that their
yard lacks. So a passage goes as two such numbers.
"""

import math
from typing import NamedTuple

from link.telegrams.model import Hints

LONGEST_S = 6.0
"""Of a passage's age, and of its span."""

_BEYOND_ANY_SECTION = 2**20
_STEP_S, _STEPS = 0.1, 64


class Passage(NamedTuple):
    section: int
    entered: bool
    """It became occupied under the leading end. Otherwise it cleared behind the trailing one."""
    age_s: float
    span_s: float
    """The axle crossed the border at least `age_s` before the order was made, and at most this much earlier."""


def with_passage(hints: Hints | None, passage: Passage) -> Hints:
    age = math.floor(passage.age_s / _STEP_S)
    span = math.ceil((passage.age_s + passage.span_s) / _STEP_S) - age
    numbers = (2 * passage.section + passage.entered, age * _STEPS + span)
    hints = hints or Hints()
    return Hints(hints.switches, (*hints.clear_sections, *(_BEYOND_ANY_SECTION + number for number in numbers)))


def passage_in(hints: Hints) -> Passage | None:
    last_two = hints.clear_sections[-2:]
    if len(last_two) < 2 or min(last_two) < _BEYOND_ANY_SECTION:
        return None
    (section, entered), (age, span) = (
        divmod(number - _BEYOND_ANY_SECTION, by) for number, by in zip(last_two, (2, _STEPS), strict=True)
    )
    return Passage(section, bool(entered), age * _STEP_S, span * _STEP_S)
