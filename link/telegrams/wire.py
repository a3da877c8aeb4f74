"""The kinds of field from which a telegram's layout is declared.

Numbers are variable-length: seven bits a byte, lowest first. A record starts with a number whose bits say which of
its fields follow; a field that is zero, false, empty or absent is left out.
"""

import dataclasses
import math
from collections.abc import Callable
from enum import IntEnum
from typing import Any, Protocol

_MAX_NUMBER_BYTES = 10
# A value that is a whole number of steps but for float error must not be rounded a step away.
_FLOAT_ERROR_STEPS = 1e-6
_NEVER_BLANK = object()


class TelegramError(ValueError):
    """A payload is no telegram, or a value does not fit its field. `reason` is a short word to count by."""

    def __init__(self, reason: str, detail: str) -> None:
        super().__init__(detail)
        self.reason = reason


class Field(Protocol):
    @property
    def blank(self) -> object: ...

    def write(self, value: Any, out: bytearray) -> None: ...

    def read(self, data: bytes, at: int) -> tuple[Any, int]: ...


def write_number(number: int, out: bytearray) -> None:
    while number > 0x7F:
        out.append(number & 0x7F | 0x80)
        number >>= 7
    out.append(number)


def read_number(data: bytes, at: int) -> tuple[int, int]:
    if at < len(data) and data[at] < 0x80:
        return data[at], at + 1
    number = 0
    for count, byte in enumerate(data[at : at + _MAX_NUMBER_BYTES]):
        number |= (byte & 0x7F) << 7 * count
        if byte < 0x80:
            return number, at + count + 1
    raise TelegramError("malformed", f"the number at byte {at} does not end")


class Integer:
    """With a negative `lowest`, 0, -1, 1, -2 ... travel as 0, 1, 2, 3 ..."""

    blank: object = 0

    def __init__(self, lowest: int, highest: int) -> None:
        self.lowest, self.highest = lowest, highest

    def write(self, value: Any, out: bytearray) -> None:
        number = int(value)
        if not self.lowest <= number <= self.highest:
            raise self._out_of_range(number)
        if self.lowest < 0:
            number = 2 * number if number >= 0 else -2 * number - 1
        write_number(number, out)

    def read(self, data: bytes, at: int) -> tuple[Any, int]:
        number, at = read_number(data, at)
        if self.lowest < 0:
            number = -(number + 1) // 2 if number & 1 else number // 2
        if not self.lowest <= number <= self.highest:
            raise self._out_of_range(number)
        return number, at

    def _out_of_range(self, number: int) -> TelegramError:
        return TelegramError("out_of_range", f"{number} is outside {self.lowest} to {self.highest}")


def down(steps: float) -> int:
    return math.floor(steps + _FLOAT_ERROR_STEPS)


def up(steps: float) -> int:
    return math.ceil(steps - _FLOAT_ERROR_STEPS)


class Quantity:
    """A float in whole steps, rounded toward its safe side. If `clamped`, one beyond the range travels as its end."""

    blank = 0.0

    def __init__(
        self,
        steps_per_unit: float,
        lowest: float,
        highest: float,
        rounding: Callable[[float], int] = round,
        *,
        clamped: bool = False,
    ) -> None:
        self.steps_per_unit, self._rounding = steps_per_unit, rounding
        self._range = (lowest, highest) if clamped else None
        self.steps = Integer(round(lowest * steps_per_unit), round(highest * steps_per_unit))

    def write(self, value: Any, out: bytearray) -> None:
        if self._range is not None and not math.isnan(value):
            value = min(max(value, self._range[0]), self._range[1])
        if not math.isfinite(value):
            raise TelegramError("out_of_range", f"{value} is not a finite number")
        self.steps.write(self._rounding(value * self.steps_per_unit), out)

    def read(self, data: bytes, at: int) -> tuple[Any, int]:
        steps, at = self.steps.read(data, at)
        return steps / self.steps_per_unit, at


class Choice:
    def __init__(self, choices: type[IntEnum]) -> None:
        self.members = {int(member): member for member in choices}
        self._name = choices.__name__
        self.blank = self.members[0]

    def write(self, value: Any, out: bytearray) -> None:
        write_number(self._member(value), out)

    def read(self, data: bytes, at: int) -> tuple[Any, int]:
        number, at = read_number(data, at)
        return self._member(number), at

    def _member(self, number: int) -> IntEnum:
        if number not in self.members:
            raise TelegramError("out_of_range", f"{number} is no {self._name}")
        return self.members[number]


class Flag:
    """Takes no room beyond its bit in the record."""

    blank = False

    def write(self, value: Any, out: bytearray) -> None:
        pass

    def read(self, data: bytes, at: int) -> tuple[Any, int]:
        return True, at


class Maybe:
    blank = None

    def __init__(self, field: Field) -> None:
        self.field = field
        self.write, self.read = field.write, field.read


class Series:
    blank = ()

    def __init__(self, item: Field, most: int) -> None:
        self.item, self._count = item, Integer(0, most)

    def write(self, value: Any, out: bytearray) -> None:
        self._count.write(len(value), out)
        for item in value:
            self.item.write(item, out)

    def read(self, data: bytes, at: int) -> tuple[Any, int]:
        count, at = self._count.read(data, at)
        items = []
        for _ in range(count):
            item, at = self.item.read(data, at)
            items.append(item)
        return tuple(items), at


class Steady:
    """For a part that seldom changes from cycle to cycle: its last value and bytes are used again."""

    def __init__(self, field: Field) -> None:
        self.field, self.blank = field, field.blank
        self._written: tuple[object, bytes] = (_NEVER_BLANK, b"")
        self._read: tuple[object, bytes] = (_NEVER_BLANK, b"")

    def write(self, value: Any, out: bytearray) -> None:
        last, encoded = self._written
        if value is not last and value != last:
            fresh = bytearray()
            self.field.write(value, fresh)
            encoded = bytes(fresh)
            self._written = (value, encoded)
        out += encoded

    def read(self, data: bytes, at: int) -> tuple[Any, int]:
        value, encoded = self._read
        if encoded and data.startswith(encoded, at):
            return value, at + len(encoded)
        value, end = self.field.read(data, at)
        self._read = (value, data[at:end])
        return value, end


class Pair:
    blank = _NEVER_BLANK

    def __init__(self, first: Field, second: Field) -> None:
        self.first, self.second = first, second

    def write(self, value: Any, out: bytearray) -> None:
        self.first.write(value[0], out)
        self.second.write(value[1], out)

    def read(self, data: bytes, at: int) -> tuple[Any, int]:
        first, at = self.first.read(data, at)
        second, at = self.second.read(data, at)
        return (first, second), at


class Record:
    """A dataclass. Fields travel in the order given here, so a new one goes at the end."""

    blank = _NEVER_BLANK

    def __init__(self, model: type, /, **fields: Field) -> None:
        unmatched = fields.keys() ^ {field.name for field in dataclasses.fields(model)}
        if unmatched:
            raise TypeError(f"the layout and the fields of {model.__name__} differ in {sorted(unmatched)}")
        self.model = model
        self.fields = fields
        self._layout = [(1 << bit, name, field, field.blank) for bit, (name, field) in enumerate(fields.items())]

    def write(self, value: Any, out: bytearray) -> None:
        present, body = 0, bytearray()
        for bit, name, field, blank in self._layout:
            item = getattr(value, name)
            # The first two tests spare a record its own slow comparison.
            if item is not blank and (blank is None or blank is _NEVER_BLANK or item != blank):
                present |= bit
                try:
                    field.write(item, body)
                except TelegramError as error:
                    raise TelegramError(error.reason, f"{self.model.__name__}.{name}: {error}") from None
        write_number(present, out)
        out += body

    def read(self, data: bytes, at: int) -> tuple[Any, int]:
        present, at = read_number(data, at)
        if present >> len(self._layout):
            raise TelegramError("unknown_field", f"{self.model.__name__} has a field that this version does not know")
        values = {}
        for bit, name, field, blank in self._layout:
            if present & bit:
                values[name], at = field.read(data, at)
            elif blank is _NEVER_BLANK:
                raise TelegramError("malformed", f"{self.model.__name__}.{name} is missing")
            else:
                values[name] = blank
        return self.model(**values), at
