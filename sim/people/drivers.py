"""Drivers. They see only what the cab shows, a human reaction time late, and work the desk."""

import math
import random
from collections import deque
from dataclasses import replace
from typing import Literal

from link.telegrams.model import Job, Mode, StopReason
from onboard.equipment import Desk
from onboard.interface import Rung, Status
from yard.locomotives.model import BRAKE_STEPS, NOTCHES, LocomotiveType
from yard.units import mps

Kind = Literal["good", "careless", "asleep"]

_LOOK_EVERY_S = 0.3
_STAND = Desk(brake=BRAKE_STEPS)
_HANDS_OFF = Desk()
_RESTART_EVERY_S = 4.0
_SIGNAL_NEAR_M = 32.0
_SHORT_M = 0.8
_UNDER_LIMIT_MPS = mps(1.0)


class Driver:
    """The good driver: follows the cab's advice by feel, and restarts after a fault has cleared."""

    def __init__(self, locomotive: LocomotiveType, rng: random.Random) -> None:
        self._type, self._rng = locomotive, rng
        self._reaction_s = rng.uniform(0.5, 0.9)
        self._restart_after_s = rng.uniform(3.0, 7.0)
        self._seen: deque[tuple[float, Status]] = deque(maxlen=16)
        self._looked_s = self._moved_s = self._pressed_s = -math.inf
        self._ready_since_s = math.inf
        self._handles = _STAND
        self._mass_t = self._stuck_s = self._felt_kn = self._load_kn = 0.0
        self._speed_mps = self._advised_mps = self._advice_mps2 = 0.0

    def act(self, now_s: float, status: Status, fault_active: bool = False) -> Desk:
        """Call once a tick. A button is pressed for one tick."""
        self._seen.append((now_s, status))
        if now_s - self._looked_s < _LOOK_EVERY_S - 0.01:
            return self._handles
        self._looked_s = now_s
        seen = next((seen for at_s, seen in reversed(self._seen) if now_s - at_s >= self._reaction_s), None)
        if seen is None:
            return self._handles
        self._handles = self._drive(now_s, seen) if seen.mode is Mode.MANUAL else _HANDS_OFF
        return self._press(now_s, seen, fault_active) or self._handles

    def _press(self, now_s: float, seen: Status, fault_active: bool) -> Desk | None:
        if not seen.may_restart or fault_active or seen.mode is Mode.DRIVERLESS:
            self._ready_since_s = math.inf
        elif self._ready_since_s == math.inf:
            self._ready_since_s = now_s
        if now_s - self._pressed_s < _RESTART_EVERY_S:
            return None
        desk = None
        if now_s - self._ready_since_s >= self._restart_after_s:
            desk = replace(self._handles, restart=True)
        elif seen.mode is Mode.MANUAL and not seen.stop_reason and not seen.job_done:
            if self._wants_to_pull_up(seen):
                desk = replace(self._handles, pull_up=True)
            elif seen.occupied_in_m is not None and not seen.wagons_in_sight and not seen.wagons:
                desk = replace(self._handles, wagons_in_sight=True) if seen.occupied_in_m < 150 else None
        self._pressed_s = now_s if desk else self._pressed_s
        return desk

    def _wants_to_pull_up(self, seen: Status) -> bool:
        at_signal = seen.limit_name.startswith("signal") and (seen.to_limit_m or math.inf) < _SIGNAL_NEAR_M
        return at_signal and not seen.pull_up and seen.speed_mps < mps(3.5) and seen.job is not Job.STAND

    def _drive(self, now_s: float, seen: Status) -> Desk:
        self._feel(seen)
        if seen.stop_reason is not StopReason.NONE or seen.rung >= Rung.SERVICE_BRAKE or seen.controller_open:
            return _STAND
        if seen.job is Job.UNCOUPLE:
            return replace(_STAND, uncouple=not seen.job_done)
        if seen.test_coupling:
            return Desk(seen.reverser, notch=1)
        wanted_mps = self._wanted_mps(seen)
        if wanted_mps <= 0:
            return _STAND if seen.mass_t > 3 * self._type.mass_t or seen.speed_mps < 0.2 else Desk(brake=3)
        level = self._level(now_s, seen, wanted_mps)
        return Desk(seen.reverser or 1, max(level, 0), max(-level, 0), sand=seen.estimate.slipping)

    def _wanted_mps(self, seen: Status) -> float:
        if seen.to_stop_m is not None and seen.job is not Job.COUPLE and seen.speed_mps > 0:
            braking_mps2 = min(0.8 * self._force_kn(-BRAKE_STEPS, seen.speed_mps) / -seen.mass_t + 0.01, 0.5)
            stopping_m = seen.speed_mps * (self._reaction_s + 1.2) + seen.speed_mps**2 / (2 * braking_mps2)
            if seen.to_stop_m < stopping_m + _SHORT_M + 0.015 * seen.wagons:
                return 0.0
        under_mps = _UNDER_LIMIT_MPS * (2.2 if seen.mass_t < 5 * self._type.mass_t else 1.5)
        return min(seen.advised_mps, max(seen.permitted_mps - under_mps, 0.5 * seen.permitted_mps))

    def _force_kn(self, level: int, speed_mps: float) -> float:
        if level >= 0:
            return self._type.effort_kn(level, speed_mps)
        return -self._type.brake_force_kn(self._type.step_pressure_mpa(-level), speed_mps)

    def _feel(self, seen: Status) -> None:
        """From how the train answers, a sense of its speed as a whole and of what it takes to keep it going."""
        force_kn = self._force_kn(self._handles.notch - self._handles.brake, seen.speed_mps)
        self._felt_kn += (force_kn - self._felt_kn) * _LOOK_EVERY_S / (3.0 if force_kn > self._felt_kn else 2.2)
        if seen.mass_t < self._mass_t:
            self._load_kn *= (seen.mass_t / self._mass_t) ** 0.5
        self._mass_t = seen.mass_t
        if seen.speed_mps > 0.1:
            mass_t, over_s = 1.05 * seen.mass_t, 1.5 + 0.08 * seen.wagons
            self._stuck_s = 0.0
            self._speed_mps += (self._felt_kn - self._load_kn) / mass_t * _LOOK_EVERY_S
            surprise_mps = seen.speed_mps - self._speed_mps
            self._speed_mps += 1.6 * surprise_mps * _LOOK_EVERY_S / over_s
            self._load_kn -= (0.6 if seen.wagons < 8 else 0.3) * mass_t * surprise_mps * _LOOK_EVERY_S / over_s**2
        else:
            self._speed_mps = seen.speed_mps
            self._stuck_s = self._stuck_s + _LOOK_EVERY_S if self._handles.notch else 0.0
            self._load_kn = self._load_kn + 2.0 + seen.mass_t / 1500 if self._stuck_s > 9.0 else 0.02 * seen.mass_t
        change_mps2 = (seen.advised_mps - self._advised_mps) / _LOOK_EVERY_S
        self._advice_mps2 += 0.25 * ((change_mps2 if -0.4 < change_mps2 < 0 else 0.0) - self._advice_mps2)
        self._advised_mps = seen.advised_mps

    def _level(self, now_s: float, seen: Status, wanted_mps: float) -> int:
        present, mass_t = self._handles.notch - self._handles.brake, seen.mass_t * 1.05
        if seen.rung is not Rung.NONE:
            self._moved_s = now_s
            return min(present, -3 if seen.wagons > 5 else -2)
        ahead_s = self._reaction_s + 1.5
        soon_mps = max(self._speed_mps + (self._felt_kn - self._load_kn) / mass_t * ahead_s, 0.0)
        short_mps = wanted_mps + self._advice_mps2 * ahead_s - soon_mps
        briskest_mps2 = min(0.02 + 60 / mass_t, 0.2, wanted_mps / (8 + 0.4 * seen.wagons))
        firmest_mps2 = 0.08 if seen.permitted_mps - soon_mps > 2 * _UNDER_LIMIT_MPS else 0.5
        correction_mps2 = max(short_mps / (4.0 + 0.08 * seen.wagons), -firmest_mps2)
        wanted_kn = self._load_kn + mass_t * min(self._advice_mps2 + correction_mps2, briskest_mps2)
        levels = range(-BRAKE_STEPS, NOTCHES + 1)
        level = min(levels, key=lambda each: abs(self._force_kn(each, seen.speed_mps) - wanted_kn))
        if soon_mps < 0.55 * wanted_mps:
            level = max(level, 1)
        elif soon_mps > seen.permitted_mps - _UNDER_LIMIT_MPS / 2 and soon_mps > seen.speed_mps > 0.5:
            level = min(level, present - 1, 0) if present > -2 else level
        if seen.to_stop_m is not None and seen.to_stop_m < 8 and seen.speed_mps > 0.9 * wanted_mps:
            level = min(level, 0)
        if level > present and (now_s - self._moved_s < 1.0 + 0.03 * seen.wagons or short_mps < 0.02):
            return present
        if level > max(present, 0):
            level = max(present - 1, 0) if seen.estimate.slipping else min(level, max(present, 0) + 2)
        self._moved_s = now_s if level != present else self._moved_s
        return level


class CarelessDriver(Driver):
    """Now and then he hurries, and pays no heed to a signal or a warning until the brake comes on."""

    def __init__(self, locomotive: LocomotiveType, rng: random.Random) -> None:
        super().__init__(locomotive, rng)
        self._lapse_from_s = rng.uniform(20.0, 60.0)
        self._lapse_notch = 0

    def _drive(self, now_s: float, seen: Status) -> Desk:
        desk = super()._drive(now_s, seen)
        if now_s < self._lapse_from_s or not seen.reverser or seen.job in (Job.STAND, Job.UNCOUPLE):
            return desk
        if seen.stop_reason or seen.rung >= Rung.SERVICE_BRAKE or now_s > self._lapse_from_s + 25.0:
            self._lapse_from_s, self._lapse_notch = now_s + self._rng.uniform(30.0, 120.0), 0
            return desk
        self._lapse_notch = self._lapse_notch or min(max(desk.notch, 0) + self._rng.randint(1, 3), NOTCHES)
        return Desk(seen.reverser, self._lapse_notch)


class SleepingDriver(Driver):
    """Drives well at first. Then he falls asleep for good, with the controller under power."""

    def __init__(self, locomotive: LocomotiveType, rng: random.Random) -> None:
        super().__init__(locomotive, rng)
        self._awake_for_s = rng.uniform(15.0, 200.0)
        self._asleep = False

    def act(self, now_s: float, status: Status, fault_active: bool = False) -> Desk:
        if self._asleep:
            return self._handles
        desk = super().act(now_s, status, fault_active)
        self._awake_for_s -= 0.1 * (status.speed_mps > 0.3)
        self._asleep = self._awake_for_s <= 0 and (desk.notch > 0 or status.mode is not Mode.MANUAL)
        return desk


def make_driver(kind: Kind, locomotive: LocomotiveType, rng: random.Random) -> Driver:
    return {"good": Driver, "careless": CarelessDriver, "asleep": SleepingDriver}[kind](locomotive, rng)
