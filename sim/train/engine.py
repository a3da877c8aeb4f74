"""How a locomotive turns commands into force. `Engine` is the place to plug in another model."""

import math
import random
from collections import deque
from collections.abc import Callable
from typing import NamedTuple, Protocol

from onboard.equipment import TICK_S, Actuation, TrainBrake
from yard.locomotives.model import BRAKE_STEPS, NOTCHES, SAND_GAIN, LocomotiveType

_SLIDING_SHARE = 0.8
_WHEELSETS_KG_PER_AXLE = 1500.0
_SLIP_RELAY_MPS = 0.6
_TRAIN_BRAKE_STEP = {TrainBrake.RELEASE: 0, TrainBrake.SERVICE: BRAKE_STEPS - 1, TrainBrake.EMERGENCY: BRAKE_STEPS}


class Conditions(NamedTuple):
    """Shares of the dry rail's adhesion, and of the sound brake's force."""

    adhesion: float = 1.0
    brake: float = 1.0


class Forces(NamedTuple):
    """One tick of a locomotive. Signed values are positive toward its front."""

    pull_n: float
    brake_n: float
    """Against any motion, and holding at rest."""
    slip_mps: float
    """The wheels' rim speed less the locomotive's."""
    effort_kn: float
    cylinder_mpa: float
    slip_relay: bool


class Engine(Protocol):
    def step(self, command: Actuation, speed_mps: float, conditions: Conditions) -> Forces:
        """Called every 0.1 s with the commands that reach the machinery and the true speed."""


EngineFactory = Callable[[LocomotiveType, random.Random], Engine]


def _share_per_tick(time_constant_s: float, rng: random.Random) -> float:
    return 1 - math.exp(-TICK_S / (time_constant_s * rng.uniform(0.7, 1.3)))


class DieselElectric:
    """Dead time and lag in engine and brake, an adhesion limit, and figures that differ from the type's by seed."""

    def __init__(self, declared: LocomotiveType, rng: random.Random) -> None:
        self._type = declared
        engine_gain = rng.uniform(0.94, 1.06)
        gains = [engine_gain * rng.uniform(0.96, 1.04) for _ in range(NOTCHES)]
        self._efforts_kn = [0.0, *(g * kn for g, kn in zip(gains, declared.starting_effort_kn, strict=True))]
        self._powers_kw = [0.0, *(g * kw for g, kw in zip(gains, declared.rail_power_kw, strict=True))]
        self._rise, self._fall, self._apply, self._release = (
            _share_per_tick(lag_s, rng)
            for lag_s in (
                declared.engine_rise_s,
                declared.engine_fall_s,
                declared.brake_apply_s,
                declared.brake_release_s,
            )
        )
        self._brake_gain = rng.uniform(0.85, 1.15)
        self._adhesion_gain = rng.uniform(0.9, 1.05)
        self._wheelsets_kg = _WHEELSETS_KG_PER_AXLE * declared.axles
        self._on_the_way = deque([Actuation(brake=BRAKE_STEPS)] * rng.randint(1, 5))
        self._effort_kn = self._power_kw = self._slip_mps = 0.0
        self._reverser = 0
        self._cylinder_mpa = declared.step_pressure_mpa(BRAKE_STEPS)

    def step(self, command: Actuation, speed_mps: float, conditions: Conditions) -> Forces:
        self._on_the_way.append(command)
        command = self._on_the_way.popleft()
        effort_kn = self._run_engine(command, speed_mps + self._slip_mps)
        wanted_mpa = self._type.step_pressure_mpa(max(command.brake, _TRAIN_BRAKE_STEP[command.train_brake]))
        share = self._apply if wanted_mpa > self._cylinder_mpa else self._release
        self._cylinder_mpa += (wanted_mpa - self._cylinder_mpa) * share
        brake_n = self._type.brake_force_kn(self._cylinder_mpa, speed_mps) * self._brake_gain * conditions.brake * 1000
        grip_n = self._type.adhesion_kn(speed_mps) * self._adhesion_gain * conditions.adhesion * 1000
        grip_n *= SAND_GAIN if command.sand else 1.0
        pull_n = self._reverser * effort_kn * 1000
        if self._slip_mps or abs(pull_n) - brake_n > grip_n or (brake_n - abs(pull_n) > grip_n and speed_mps):
            pull_n, brake_n = self._lose_grip(pull_n, brake_n, grip_n * _SLIDING_SHARE, speed_mps)
        slipping = abs(self._slip_mps) > _SLIP_RELAY_MPS and effort_kn > 1
        return Forces(pull_n, brake_n, self._slip_mps, effort_kn, self._cylinder_mpa, slipping)

    def _run_engine(self, command: Actuation, rim_mps: float) -> float:
        if command.reverser not in (0, self._reverser):
            # The reverser throws only with the power circuit open.
            self._reverser, self._effort_kn, self._power_kw = command.reverser, 0.0, 0.0
        notch = command.notch if command.reverser else 0
        share = self._rise if self._efforts_kn[notch] > self._effort_kn else self._fall
        self._effort_kn += (self._efforts_kn[notch] - self._effort_kn) * share
        self._power_kw += (self._powers_kw[notch] - self._power_kw) * share
        return min(self._effort_kn, self._power_kw / max(abs(rim_mps), 1e-3))

    def _lose_grip(self, pull_n: float, brake_n: float, sliding_n: float, speed_mps: float) -> tuple[float, float]:
        """The wheels turn on their own, and the rail takes only sliding friction."""
        first_slip = pull_n if abs(pull_n) > brake_n else -speed_mps
        rail_n = math.copysign(sliding_n, self._slip_mps or first_slip)
        rim_mps = speed_mps + self._slip_mps + (pull_n - rail_n) / self._wheelsets_kg * TICK_S
        rim_mps = math.copysign(max(abs(rim_mps) - brake_n / self._wheelsets_kg * TICK_S, 0.0), rim_mps)
        slip_mps = rim_mps - speed_mps
        self._slip_mps = slip_mps if slip_mps * rail_n > 0 else 0.0
        return (0.0, sliding_n) if rail_n * speed_mps < 0 and not rim_mps else (rail_n, 0.0)
