"""Who may change the mode, and when. A change that is not in the table is refused."""

from enum import StrEnum

from link.telegrams.model import Mode


class Person(StrEnum):
    DRIVER = "the driver"
    OFFICER = "a duty officer"


class Condition(StrEnum):
    ALWAYS = "at any time"
    HANDLE_AT_ZERO = "with the controller at zero"
    STANDSTILL = "at a standstill"


TRANSITIONS = {
    (Mode.MANUAL, Mode.AUTOMATIC, Person.DRIVER): Condition.HANDLE_AT_ZERO,
    (Mode.MANUAL, Mode.DRIVERLESS, Person.DRIVER): Condition.STANDSTILL,
    (Mode.MANUAL, Mode.DRIVERLESS, Person.OFFICER): Condition.STANDSTILL,
    (Mode.AUTOMATIC, Mode.MANUAL, Person.DRIVER): Condition.ALWAYS,
    (Mode.AUTOMATIC, Mode.DRIVERLESS, Person.DRIVER): Condition.STANDSTILL,
    (Mode.AUTOMATIC, Mode.DRIVERLESS, Person.OFFICER): Condition.STANDSTILL,
    (Mode.DRIVERLESS, Mode.MANUAL, Person.DRIVER): Condition.ALWAYS,
    (Mode.DRIVERLESS, Mode.MANUAL, Person.OFFICER): Condition.STANDSTILL,
    (Mode.DRIVERLESS, Mode.AUTOMATIC, Person.DRIVER): Condition.STANDSTILL,
}


def refusal(present: Mode, wanted: Mode, person: Person, *, standstill: bool, handle_at_zero: bool) -> str | None:
    """Why the change cannot be made, or None if it can."""
    condition = TRANSITIONS.get((present, wanted, person))
    if condition is None:
        return f"{person} cannot change from {present.name.lower()} to {wanted.name.lower()}"
    met = {Condition.ALWAYS: True, Condition.HANDLE_AT_ZERO: handle_at_zero, Condition.STANDSTILL: standstill}
    return None if met[condition] else f"{wanted.name.lower()} can be selected only {condition}"
