"""Steps the simulated world against the clock, behind the same interfaces as real equipment."""

import asyncio
import time
from collections.abc import Callable
from datetime import UTC, datetime, timedelta

from onboard.equipment import TICK_S
from sim.live.servers import NmeaOutlet
from sim.sensors.nmea import sentences
from sim.wiring.interfaces import FieldInterface, LocomotiveInterface
from sim.world.world import World
from wayside.daemon.field.mapping import FieldMap


class Equipment:
    def __init__(self, world: World, field_map: FieldMap) -> None:
        self.world = world
        self.field = FieldInterface(world.graph, field_map)
        self.locomotives = {address: LocomotiveInterface() for address in world.locomotives}
        self.receivers = {address: NmeaOutlet() for address in world.locomotives}
        self.distance_m = 0.0
        """Run by all locomotives together, in truth."""
        self.after_step: list[Callable[[], None]] = []
        self._epoch = datetime.now(UTC)
        # The first step compiles the physics, which must not happen against the clock.
        self.step()
        self._began_s = time.monotonic() - world.now_s

    def clock_s(self) -> float:
        return time.monotonic() - self._began_s

    async def run(self) -> None:
        """The world never waits: after a delay it catches up."""
        self._began_s = time.monotonic() - self.world.now_s
        while True:
            await asyncio.sleep(self.world.now_s + TICK_S - self.clock_s())
            self.step()

    def step(self) -> None:
        world = self.world
        commands = {a: one.actuation for a, one in self.locomotives.items() if one.actuation is not None}
        world.step(commands, self.field.controls(world.now_s + TICK_S))
        if (indications := world.field.indications(world.now_s)) is not None:
            self.field.inputs.encode(indications)
        for address, locomotive in world.locomotives.items():
            feedback, odometer, fixes = locomotive.sense(world.now_s)
            interface = self.locomotives[address]
            interface.sense(feedback, odometer, locomotive.work_desk(world.now_s, interface.take_desk()))
            for fix in fixes:
                self.receivers[address].send(sentences(fix, self._epoch + timedelta(seconds=fix.time_s)))
            self.distance_m += abs(locomotive.speed_mps) * TICK_S
        for call in self.after_step:
            call()
