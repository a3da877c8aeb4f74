"""The locomotive's equipment over Modbus TCP. The cycle hands over outputs and takes inputs, and never waits."""

import asyncio
import time
from contextlib import suppress

from onboard.daemon.readings import LocomotiveReadings
from onboard.daemon.registers import (
    INPUT_COUNT,
    INPUTS_AT,
    OUTPUTS_AT,
    encode_actuation,
)
from onboard.equipment import Actuation, TrainBrake
from runtime.modbus import Device, DeviceError
from yard.locomotives.model import BRAKE_STEPS

BRAKED = Actuation(brake=BRAKE_STEPS, train_brake=TrainBrake.SERVICE)
_READ_AFTER_S = 0.07
"""From the write that ends a tick, so the next one has fresh inputs."""


class LocomotivePort:
    def __init__(self, device: Device) -> None:
        self.device = device
        self.readings = LocomotiveReadings(device.last_failure)
        self._actuation = BRAKED
        self._changed = asyncio.Event()

    def actuate(self, actuation: Actuation) -> None:
        """The heartbeat is the computer's own, so writing it again cannot hide a cycle that has stopped."""
        self._actuation = actuation
        self._changed.set()

    async def run(self) -> None:
        while True:
            self._changed.clear()
            await self.exchange()
            with suppress(TimeoutError):
                async with asyncio.timeout(_READ_AFTER_S):
                    await self._changed.wait()

    async def exchange(self) -> None:
        asked_s, outputs = time.monotonic(), encode_actuation(self._actuation)
        try:
            registers = await self.device.write_and_read(OUTPUTS_AT, outputs, INPUTS_AT, INPUT_COUNT)
        except DeviceError as error:
            self.readings.note_failure(str(error))
        else:
            self.readings.note(registers, asked_s, time.monotonic())

    async def brake_and_close(self) -> None:
        heartbeat = self._actuation.heartbeat + 1
        self._actuation = Actuation(
            brake=BRAKED.brake, train_brake=max(self._actuation.train_brake, BRAKED.train_brake), heartbeat=heartbeat
        )
        await self.exchange()
        self.device.close()
