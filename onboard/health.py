"""Early warnings from the locomotive's devices. They stop nothing, and go to the wayside with each report."""

import math
from collections import deque
from enum import IntFlag
from typing import NamedTuple

from onboard.positioning.readings import Doubt, Estimate
from onboard.protection.evidence import Evidence
from onboard.situation.forces import brake_step
from onboard.situation.scene import Scene
from yard.locomotives.model import LocomotiveType

WHEEL_ERROR = 0.05
OLD_FIX_S = 30.0
_LEAST_SHARE = 0.8
_ODD_FOR_S, _FORGIVEN_IN_S, _WARNS_FOR_S = 0.5, 120.0, 30.0
"""Disagreements add up to the first of these, and as much is forgiven in the second."""
_CONTACTS_S, _MACHINERY_S = 1.0, 0.8
"""Working times: until the control circuits show a command, and until engine and brake begin to answer it."""
_SLOWEST_LAGS = 1.5
_RELAY_AHEAD_S = 0.6
"""The slip relay may be this much quicker than the locator."""
_SLIPPERY_SHARE = 0.6
"""Of dry adhesion."""


class Weakness(IntFlag):
    """Bits of `Report.warnings`."""

    WHEEL_SIZE = 1
    NO_GNSS = 2
    BRAKE = 4
    ENGINE = 8
    FEEDBACK = 512
    SLIPPERY = 1024
    PRESSURE = 2048
    DRAGGING = 8192


class Hold(IntFlag):
    """Its other bits: what holds the locomotive back, beside the reason of its latch."""

    STOPPED_IN_CAB = 16
    BRAKED_IN_CAB = 32
    CONTROLLER_OPEN = 64
    BRAKE_UNPROVED = 128
    TRAIN_UNPROVED = 256
    HANDLES_IDLE = 4096


def early_warnings(estimate: Estimate, evidence: Evidence, notch_gains: list[float]) -> int:
    found = {
        Weakness.WHEEL_SIZE: abs(estimate.wheel_scale - 1) > WHEEL_ERROR,
        Weakness.NO_GNSS: (estimate.gnss_age_s or 0.0) > OLD_FIX_S and not estimate.doubts & Doubt.FIXES_DISAGREE,
        Weakness.BRAKE: evidence.brake_share + evidence.brake_doubt < _LEAST_SHARE,
        Weakness.ENGINE: min(notch_gains) < _LEAST_SHARE,
    }
    return sum(bit for bit, is_found in found.items() if is_found)


class Commands:
    """Those that a device may still be answering."""

    def __init__(self, working_s: float) -> None:
        self._working_s, self._last = working_s, 0
        self._ended: deque[tuple[float, int]] = deque(maxlen=32)

    def span(self, now_s: float, command: int) -> tuple[int, int]:
        if command != self._last:
            self._ended.append((now_s, self._last))
            self._last = command
        while self._ended and now_s - self._ended[0][0] > self._working_s:
            self._ended.popleft()
        if not self._ended:
            return command, command
        recent = [command, *(each for _, each in self._ended)]
        return min(recent), max(recent)

    def cover(self, now_s: float, command: int, shown: int) -> bool:
        lowest, highest = self.span(now_s, command)
        return lowest <= shown <= highest


class Tolerance(NamedTuple):
    share: float  # How far a settled reading may be from the data sheet,
    offset: float  # with this on top.
    noise_share: float  # From one reading to the next.
    noise: float


_EFFORT_KN = Tolerance(0.28, 2.0, 0.05, 4.0)
_PRESSURE_MPA = Tolerance(0.15, 0.01, 0.02, 0.003)


class Gauge:
    """A reading has to make its way to what was commanded, no slower than the slowest sound machinery, and stay."""

    def __init__(self, tolerance: Tolerance, rise_s: float, fall_s: float) -> None:
        self._tolerance, self._rise_s, self._fall_s = tolerance, _SLOWEST_LAGS * rise_s, _SLOWEST_LAGS * fall_s
        self.forget()

    def forget(self) -> None:
        self._least, self._most = 0.0, math.inf

    def strays(self, step_s: float, lowest: float, highest: float, found: float) -> int:
        """1 if the reading is too high, -1 if too low, and otherwise 0."""
        share, offset, noise_share, noise = self._tolerance
        lowest, highest = lowest * (1 - share) - offset, highest * (1 + share) + offset
        least = lowest - max(lowest - self._least, 0.0) * self._rise_s / (self._rise_s + step_s)
        most = highest + max(self._most - highest, 0.0) * self._fall_s / (self._fall_s + step_s)
        self._least, self._most = max(least, found), min(most, found)
        noise += noise_share * found
        return (found > most + noise) - (found < least - noise)


class FeedbackWatch:
    """Compares each command with its feedback. What outlasts the working time, or keeps returning, is reported.

    The guards stop for the dangerous side of each, but go by these same signals.
    """

    def __init__(self, locomotive: LocomotiveType) -> None:
        self._reversers, self._notches, self._pins = (Commands(_CONTACTS_S) for _ in range(3))
        self._powers, self._steps = Commands(_MACHINERY_S), Commands(_MACHINERY_S)
        self._effort = Gauge(_EFFORT_KN, locomotive.engine_rise_s, locomotive.engine_fall_s)
        self._pressure = Gauge(_PRESSURE_MPA, locomotive.brake_apply_s, locomotive.brake_release_s)
        self._relay_s, self._slipped, self._gentle = 0.0, False, False
        self._odd_for_s: dict[Weakness, tuple[float, float]] = {}
        self._seen_s: dict[Weakness, float] = {}

    def warnings(self, now_s: float) -> int:
        """A warning lingers, as a fault may show only when a command changes."""
        return sum(bit for bit, seen_s in self._seen_s.items() if now_s - seen_s < _WARNS_FOR_S)

    def update(self, scene: Scene) -> None:
        commanded, feedback, locomotive = scene.commanded, scene.feedback, scene.locomotive
        now_s, step_s, speed_mps = scene.now_s, scene.step_s, scene.estimate.speed_mps
        followed = self._reversers.cover(now_s, commanded.reverser, feedback.reverser)
        followed &= self._notches.cover(now_s, commanded.notch, feedback.notch)
        if feedback.uncoupling is not None:
            followed &= self._pins.cover(now_s, commanded.uncouple, feedback.uncoupling)
        (low, high), steps = self._powers.span(now_s, commanded.notch), self._steps.span(now_s, brake_step(commanded))
        if scene.equipment_silent:
            return
        if feedback.slip_relay or scene.estimate.slipping or scene.estimate.odometer_dead:
            self._effort.forget()
        efforts_kn = locomotive.effort_kn(low, speed_mps), locomotive.effort_kn(high, speed_mps)
        odd = self._effort.strays(step_s, *efforts_kn, feedback.effort_kn) | self._relay_is_alone(scene)
        if odd or not followed:
            self._note(Weakness.FEEDBACK, now_s, step_s)
        pressures_mpa = locomotive.step_pressure_mpa(steps[0]), locomotive.step_pressure_mpa(steps[1])
        if side := self._pressure.strays(step_s, *pressures_mpa, feedback.cylinder_mpa):
            self._note(Weakness.PRESSURE, now_s, step_s)
            if side > 0 and not steps[1]:
                self._note(Weakness.DRAGGING, now_s, step_s)

    def _relay_is_alone(self, scene: Scene) -> bool:
        """The wheel does not bear the slip relay out. Where it does, the effort at the onset tells of the rail."""
        estimate = scene.estimate
        if not scene.feedback.slip_relay:
            self._relay_s, self._slipped = 0.0, False
            return False
        if not self._relay_s:
            self._gentle = scene.forces.expected_kn < _SLIPPERY_SHARE * scene.locomotive.adhesion_kn(scene.speed_mps)
        self._relay_s += scene.step_s
        self._slipped |= estimate.slipping or estimate.sliding
        if self._slipped and self._gentle:
            self._seen_s[Weakness.SLIPPERY] = scene.now_s
        return not self._slipped and self._relay_s > _RELAY_AHEAD_S

    def _note(self, bit: Weakness, now_s: float, step_s: float) -> None:
        for_s, noted_s = self._odd_for_s.get(bit, (0.0, now_s))
        for_s = max(for_s - _ODD_FOR_S * (now_s - noted_s) / _FORGIVEN_IN_S, 0.0) + min(step_s, _ODD_FOR_S / 2)
        self._odd_for_s[bit] = min(for_s, _ODD_FOR_S), now_s
        if for_s >= _ODD_FOR_S:
            self._seen_s[bit] = now_s
