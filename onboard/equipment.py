"""What passes between the onboard computer and the locomotive, ten times a second."""

from dataclasses import dataclass
from enum import IntEnum

from link.telegrams.model import Mode

TICK_S = 0.1
HEARTBEAT_TIMEOUT_S = 0.5
"""With no change of the heartbeat for this long, the locomotive cuts traction and brakes by itself."""


class TrainBrake(IntEnum):
    """The automatic brake. It works on the locomotive, and on wagons only if their air brakes are connected."""

    RELEASE = 0
    SERVICE = 1
    EMERGENCY = 2


@dataclass(slots=True, unsafe_hash=True)
class Actuation:
    """Like `Feedback`, it is never altered. Neither is frozen, as that triples the cost of making one."""

    reverser: int = 0
    """+1 toward the locomotive's front, -1 toward its rear, 0 neutral."""
    notch: int = 0
    brake: int = 0
    """The step of the locomotive's auxiliary brake, 0 to 4."""
    train_brake: TrainBrake = TrainBrake.RELEASE
    sand: bool = False
    uncouple: bool = False
    heartbeat: int = 0


@dataclass(slots=True, unsafe_hash=True)
class Feedback:
    reverser: int
    notch: int
    """As the locomotive's control circuits show it."""
    effort_kn: float
    """Unsigned, from the generator's current: a few percent off, and noisy."""
    cylinder_mpa: float
    slip_relay: bool
    range_front_m: float | None
    range_rear_m: float | None
    """From the coupler to the nearest vehicle on the same track, near zero when coupled. None: nothing in range."""
    uncoupling: bool | None = None
    """The uncoupling gear holds the couplers open. None where nothing reads it back."""


@dataclass(frozen=True, slots=True)
class Desk:
    """The driver's handles, and the buttons pressed since the last tick."""

    reverser: int = 0
    notch: int = 0
    brake: int = 0
    select_mode: Mode | None = None
    pull_up: bool = False
    wagons_in_sight: bool = False
    restart: bool = False
    stop: bool = False
    sand: bool = False
    uncouple: bool = False
    """These two act for as long as they are held."""
