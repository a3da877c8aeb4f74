"""The locomotive's equipment over Modbus TCP. The cycle hands over outputs and takes inputs, and never waits."""

import asyncio
import time
from contextlib import suppress

from onboard.daemon.registers import (
    INPUT_COUNT,
    INPUTS_AT,
    OUTPUTS_AT,
    Presses,
    Sample,
    decode_sample,
    encode_actuation,
)
from onboard.equipment import Actuation, Desk, Feedback, TrainBrake
from onboard.positioning.readings import OdometerReading
from runtime.modbus import Device, DeviceClock, DeviceError, signed
from yard.locomotives.model import BRAKE_STEPS

STALE_AFTER_S = 0.4
BRAKED = Actuation(brake=BRAKE_STEPS, train_brake=TrainBrake.SERVICE)
_READ_AFTER_S = 0.07
"""From the write that ends a tick, so the next one has fresh inputs."""


class LocomotivePort:
    def __init__(self, device: Device) -> None:
        self.device = device
        self.trouble = device.last_failure
        """Why there are no fresh inputs. Empty while there are."""
        self._clock = DeviceClock()
        self._actuation = BRAKED
        self._changed = asyncio.Event()
        self._sample: Sample | None = None
        self._taken: Sample | None = None
        self._cause = ""
        self._presses: Presses | None = None
        self._pulses = 0
        self._edge_s: float | None = None

    def actuate(self, actuation: Actuation) -> None:
        """The heartbeat is the computer's own, so writing it again cannot hide a cycle that has stopped."""
        self._actuation = actuation
        self._changed.set()

    def take(self, now_s: float) -> tuple[Feedback | None, OdometerReading | None, Desk]:
        sample = self._sample
        if sample is None or not -0.05 <= now_s - self._clock.time_s(sample.sampled_ms) <= STALE_AFTER_S:
            self.trouble = self._cause or "its inputs are not being refreshed"
            return None, None, Desk()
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
        # Only a small step forward is a press: counters that restart from zero must not release a stop.
        mode, pull_up, in_sight, restart, _ = (
            now != 0 and 0 < signed(now - old) <= 3 for now, old in zip(sample.presses, before, strict=True)
        )
        stop = sample.presses.stop != before.stop
        reverser, notch, brake, sand, uncouple = sample.handles
        return Desk(
            reverser, notch, brake, sample.mode if mode else None, pull_up, in_sight, restart, stop, sand, uncouple
        )

    async def run(self) -> None:
        while True:
            self._changed.clear()
            await self.exchange()
            with suppress(TimeoutError):
                async with asyncio.timeout(_READ_AFTER_S):
                    await self._changed.wait()

    async def exchange(self) -> None:
        asked_s = time.monotonic()
        try:
            outputs = encode_actuation(self._actuation)
            sample = decode_sample(await self.device.write_and_read(OUTPUTS_AT, outputs, INPUTS_AT, INPUT_COUNT))
        except (DeviceError, ValueError) as error:
            self._cause = str(error)
            return
        if self._sample is not None and signed(sample.clock_ms - self._sample.clock_ms, 32) <= 0:
            # A clock that stands is a frozen interface, however promptly it answers; one that went back has restarted.
            if sample.clock_ms == self._sample.clock_ms:
                return
            self._presses = None
        self._clock.note(sample.clock_ms, asked_s, time.monotonic())
        self._sample, self._cause = sample, ""

    async def brake_and_close(self) -> None:
        heartbeat = self._actuation.heartbeat + 1
        self._actuation = Actuation(
            brake=BRAKED.brake, train_brake=max(self._actuation.train_brake, BRAKED.train_brake), heartbeat=heartbeat
        )
        await self.exchange()
        self.device.close()
