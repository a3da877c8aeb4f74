import pytest

from link.telegrams.model import StopReason
from onboard.events import Code, Effect, Event
from onboard.protection.latch import Latch


def latched_by(*codes):
    latch = Latch(1)
    latch.release()
    for code in codes:
        latch.set(Event(code))
    return latch


def test_it_starts_latched_and_a_release_ends_reason_and_brake():
    latch = Latch(1)
    assert (latch.reason, latch.effect) == (StopReason.RESTARTED, Effect.STOP)
    latch.set(Event(Code.OVERRUN))
    latch.release()
    assert (latch.reason, latch.effect) == (StopReason.NONE, Effect.NONE)


@pytest.mark.parametrize(
    ("codes", "reason"),
    [
        ((Code.RESTARTED,), StopReason.RESTARTED),
        ((Code.RESTARTED, Code.LINK_BREAK), StopReason.LINK_BREAK),
        ((Code.RESTARTED, Code.OFFICER_STOP), StopReason.OFFICER),
        ((Code.LINK_BREAK, Code.OFFICER_STOP), StopReason.LINK_BREAK),
        ((Code.OFFICER_STOP, Code.LINK_BREAK), StopReason.OFFICER),
        ((Code.LINK_BREAK, Code.TRAIN_PARTED), StopReason.TRAIN_PARTED),
        ((Code.OFFICER_STOP, Code.TRAIN_PARTED), StopReason.TRAIN_PARTED),
        ((Code.TRAIN_PARTED, Code.LINK_BREAK, Code.OVERRUN), StopReason.TRAIN_PARTED),
    ],
)
def test_the_first_of_the_gravest_causes_is_shown(codes, reason):
    assert latched_by(*codes).reason is reason


def test_a_later_cause_may_harden_the_brake_but_never_eases_it():
    assert latched_by(Code.LINK_BREAK).effect is Effect.STOP
    assert latched_by(Code.LINK_BREAK, Code.OVERRUN).effect is Effect.EMERGENCY
    assert latched_by(Code.OVERRUN, Code.LINK_BREAK).effect is Effect.EMERGENCY


def test_every_cause_has_a_number_of_its_own_also_across_starts():
    latch, numbers = Latch(5), []
    for _ in range(4096):
        numbers.append(latch.id)
        latch.set(Event(Code.LINK_BREAK))
    assert numbers == list(range(Latch(5).id, Latch(6).id))


def test_the_number_is_a_whole_one_that_a_browser_holds_exactly():
    numbers = [Latch(boot_id).id for boot_id in (0, 1, 2**39, 2**40 - 1)]
    assert numbers[0] == 0 and numbers == sorted(set(numbers))
    assert all(isinstance(number, int) for number in numbers)
    assert Latch(2**64 - 1).id + 4096 < 2**53
