"""The gate: the last word on what reaches the locomotive. It passes only idle or permitted commands.

It knows nothing of who asks, or why.
"""

from dataclasses import dataclass

from onboard.equipment import Actuation, TrainBrake
from yard.locomotives.model import BRAKE_STEPS, NOTCHES

HEARTBEAT_MODULUS = 65536


@dataclass(slots=True)
class Permit:
    toward_front: bool = False
    toward_rear: bool = False
    """Traction is allowed that way."""
    least_brake: int = 0
    train_brake: TrainBrake = TrainBrake.RELEASE
    uncouple: bool = False
    idle: bool = False
    """With no notch, the reverser may lie either way."""


def pass_through(request: Actuation, permit: Permit, before: Actuation) -> Actuation:
    train_brake = max(request.train_brake, permit.train_brake)
    allowed = (request.reverser == 1 and permit.toward_front) or (request.reverser == -1 and permit.toward_rear)
    allowed |= permit.idle and abs(request.reverser) == 1 and not request.notch
    protected = permit.train_brake is not TrainBrake.RELEASE or permit.least_brake > 0
    # A neutral reverser opens the traction circuit, even if a notch has stuck.
    reverser = request.reverser if allowed and not protected else 0
    thrown_under_power = before.notch > 0 and reverser != before.reverser
    powered = reverser != 0 and not thrown_under_power and train_brake is TrainBrake.RELEASE
    notch = min(max(request.notch, 0), NOTCHES) if powered else 0
    return Actuation(
        reverser=reverser,
        notch=notch,
        brake=min(max(request.brake, permit.least_brake), BRAKE_STEPS),
        train_brake=train_brake,
        sand=request.sand or train_brake is TrainBrake.EMERGENCY,
        uncouple=request.uncouple and permit.uncouple,
        heartbeat=(before.heartbeat + 1) % HEARTBEAT_MODULUS,
    )
