"""The register map of the locomotive interface, in both directions. docs/interfaces.md lists it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from link.telegrams.model import Mode
from onboard.equipment import Actuation, Feedback, TrainBrake
from runtime.modbus import joined, signed, words
from yard.locomotives.model import BRAKE_STEPS, NOTCHES

MAP_VERSION = 1
OUTPUTS_AT = 0
INPUTS_AT, INPUT_COUNT = 100, 27
NOTHING_IN_RANGE = 0xFFFF
_UNCOUPLING = (None, False, True)
"""By the value above the slip relay's bit. Equipment that does not read the gear back leaves it zero."""


class Handles(NamedTuple):
    """What the driver holds in place at the desk."""

    reverser: int = 0
    notch: int = 0
    brake: int = 0
    sand: bool = False
    uncouple: bool = False


class Presses(NamedTuple):
    """Each button counts its presses, so that none is lost between two readings."""

    mode: int = 0
    pull_up: int = 0
    wagons_in_sight: int = 0
    restart: int = 0
    stop: int = 0


@dataclass(frozen=True, slots=True)
class Sample:
    """The input registers. Times are on the equipment's own clock."""

    clock_ms: int
    sampled_ms: int
    edge_ms: int
    pulses: int
    feedback: Feedback
    handles: Handles = Handles()  # noqa: RUF009
    mode: Mode = Mode.MANUAL
    presses: Presses = Presses()  # noqa: RUF009


def encode_actuation(actuation: Actuation) -> list[int]:
    a = actuation
    return [int(v) & 0xFFFF for v in (a.reverser, a.notch, a.brake, a.train_brake, a.sand, a.uncouple, a.heartbeat)]


def decode_actuation(registers: Sequence[int]) -> Actuation:
    """Raises ValueError for a value out of range."""
    reverser, notch, brake, train_brake, sand, uncouple, heartbeat = registers
    return Actuation(
        *_handles(reverser, notch, brake), TrainBrake(train_brake), _flag(sand), _flag(uncouple), heartbeat
    )


def encode_sample(sample: Sample) -> list[int]:
    feedback = sample.feedback
    values = [
        MAP_VERSION,
        *words(sample.clock_ms),
        *words(sample.sampled_ms),
        *words(sample.edge_ms),
        *words(sample.pulses),
        feedback.reverser,
        feedback.notch,
        _scaled(feedback.effort_kn, 10),
        _scaled(feedback.cylinder_mpa, 1000),
        feedback.slip_relay + 2 * _UNCOUPLING.index(feedback.uncoupling),
        *(NOTHING_IN_RANGE if m is None else _scaled(m, 100) for m in (feedback.range_front_m, feedback.range_rear_m)),
        *sample.handles,
        sample.mode,
        *sample.presses,
    ]
    return [int(value) & 0xFFFF for value in values]


def decode_sample(registers: Sequence[int]) -> Sample:
    """Raises ValueError for another version of the map, or a value out of range."""
    if registers[0] != MAP_VERSION:
        raise ValueError(f"its register map has version {registers[0]}, and this mals reads {MAP_VERSION}")
    reverser, notch, _ = _handles(registers[9], registers[10], 0)
    front_m, rear_m = (None if value == NOTHING_IN_RANGE else value / 100 for value in registers[14:16])
    gear, slips = divmod(registers[13], 2)
    if gear >= len(_UNCOUPLING):
        raise ValueError(f"the register for the slip relay and the uncoupling gear holds {registers[13]}")
    feedback = Feedback(
        reverser, notch, registers[11] / 10, registers[12] / 1000, bool(slips), front_m, rear_m, _UNCOUPLING[gear]
    )
    clock_ms, sampled_ms, edge_ms, pulses = (joined(registers, at) for at in (1, 3, 5, 7))
    handles = Handles(*_handles(*registers[16:19]), _flag(registers[19]), _flag(registers[20]))
    mode, presses = Mode(registers[21]), Presses(*registers[22:27])
    return Sample(clock_ms, sampled_ms, edge_ms, signed(pulses, 32), feedback, handles, mode, presses)


def _scaled(value: float, factor: int) -> int:
    return min(max(round(value * factor), 0), 0xFFFE)


def _flag(value: int) -> bool:
    if value > 1:
        raise ValueError(f"a register for yes or no holds {value}")
    return value == 1


def _handles(reverser: int, notch: int, brake: int) -> tuple[int, int, int]:
    if abs(signed(reverser)) > 1 or notch > NOTCHES or brake > BRAKE_STEPS:
        raise ValueError(f"reverser {signed(reverser)}, notch {notch} or brake step {brake} is out of range")
    return signed(reverser), notch, brake
