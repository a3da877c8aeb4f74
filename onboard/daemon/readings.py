"""Turns the locomotive's input registers into readings on the onboard clock. It does no I/O."""

from collections.abc import Sequence

from onboard.daemon.registers import Presses, Sample, decode_sample
from onboard.equipment import Desk, Feedback
from onboard.interface import UNTOUCHED_DESK
from onboard.positioning.readings import OdometerReading
from runtime.modbus import DeviceClock, signed

STALE_AFTER_S = 0.4


class LocomotiveReadings:
    def __init__(self, trouble: str = "") -> None:
        self.trouble = trouble
        """Why there are no fresh inputs. Empty while there are."""
        self._clock = DeviceClock()
        self._sample: Sample | None = None
        self._taken: Sample | None = None
        self._cause = ""
        self._presses: Presses | None = None
        self._pulses = 0
        self._edge_s: float | None = None

    def note(self, registers: Sequence[int], asked_s: float, answered_s: float) -> None:
        try:
            sample = decode_sample(registers)
        except ValueError as error:
            self.note_failure(str(error))
            return
        if self._sample is not None and signed(sample.clock_ms - self._sample.clock_ms, 32) <= 0:
            # A clock that stands is a frozen interface, however promptly it answers; one that went back has restarted.
            if sample.clock_ms == self._sample.clock_ms:
                return
            self._presses = None
        self._clock.note(sample.clock_ms, asked_s, answered_s)
        self._sample, self._cause = sample, ""

    def note_failure(self, cause: str) -> None:
        self._cause = cause

    def take(self, now_s: float) -> tuple[Feedback | None, OdometerReading | None, Desk]:
        sample = self._sample
        if sample is None or not -0.05 <= now_s - self._clock.time_s(sample.sampled_ms) <= STALE_AFTER_S:
            self.trouble = self._cause or "its inputs are not being refreshed"
            return None, None, UNTOUCHED_DESK
        self.trouble = ""
        return sample.feedback, self._odometer(sample, now_s), self._desk(sample)

    def _odometer(self, sample: Sample, now_s: float) -> OdometerReading | None:
        last, self._taken = self._taken, sample
        if last is not None and last.sampled_ms == sample.sampled_ms:
            return None
        time_s = min(round(self._clock.time_s(sample.sampled_ms), 3), now_s)
        if last is not None and (last.edge_ms, last.pulses) != (sample.edge_ms, sample.pulses):
            self._pulses += signed(sample.pulses - last.pulses, 32)
            self._edge_s = round(self._clock.time_s(sample.edge_ms), 3)
        return OdometerReading(time_s, self._pulses, None if self._edge_s is None else min(self._edge_s, time_s))

    def _desk(self, sample: Sample) -> Desk:
        before, self._presses = self._presses or sample.presses, sample.presses
        if before == sample.presses and not any(sample.handles):
            return UNTOUCHED_DESK
        # Only a small step forward is a press: counters that restart from zero must not release a stop.
        mode, pull_up, in_sight, restart, _ = (
            now != 0 and 0 < signed(now - old) <= 3 for now, old in zip(sample.presses, before, strict=True)
        )
        stop = sample.presses.stop != before.stop
        reverser, notch, brake, sand, uncouple = sample.handles
        return Desk(
            reverser, notch, brake, sample.mode if mode else None, pull_up, in_sight, restart, stop, sand, uncouple
        )
