"""Sensor data reaches the cores through the equipment's registers, and the daemons' own decoding and stamping."""

import random
from datetime import UTC, datetime, timedelta

from onboard.daemon import registers
from onboard.daemon.readings import LocomotiveReadings
from onboard.equipment import Desk, Feedback
from onboard.positioning.readings import Fix, OdometerReading
from onboard.positioning.receiver.reader import FixReader
from sim.sensors.nmea import sentences
from sim.wiring.interfaces import LocomotiveInterface
from sim.world.locomotive import Senses
from wayside.daemon.field.mapping import NO_READ_BACKS, default_field_map
from wayside.daemon.field.readings import FieldReadings
from wayside.equipment import Indications
from yard.graph import Graph

_LATENCY_S, _LATENCY_ERROR_S = 0.2, 0.05
"""The simulated receiver's quickest delivery, and how well an installer has measured it."""
_YEAR = datetime(2026, 1, 1, tzinfo=UTC)


class OnboardPorts:
    def __init__(self, rng: random.Random) -> None:
        self._interface = LocomotiveInterface()
        self._began = _YEAR + timedelta(seconds=rng.randrange(365 * 86400))
        self._latency_s = _LATENCY_S + rng.uniform(-_LATENCY_ERROR_S, _LATENCY_ERROR_S)
        self._errors_due_s = 0.0
        self.boot()

    def boot(self) -> None:
        self._readings, self._receiver = LocomotiveReadings(), FixReader(self._latency_s)

    def show(self, senses: Senses, desk: Desk) -> None:
        """The equipment does this whether or not the computer reads."""
        self._interface.sense(senses.feedback, senses.odometer, desk)

    def read(
        self, true_s: float, now_s: float, fixes: tuple[Fix, ...]
    ) -> tuple[tuple[Fix, ...], OdometerReading | None, Feedback | None, Desk]:
        """`now_s` is on the onboard clock. The receiver, like most, sends its error figures once a second."""
        stamped = []
        for fix in fixes:
            if with_errors := fix.time_s >= self._errors_due_s:
                self._errors_due_s = fix.time_s + 0.99
            data = sentences(fix, self._began + timedelta(seconds=fix.time_s), with_errors)
            stamped += self._receiver.feed(data, now_s) + self._receiver.flush()
        if self._interface.has_sample:
            self._readings.note(
                self._interface.read(true_s, registers.INPUTS_AT, registers.INPUT_COUNT, True), now_s, now_s
            )
        feedback, odometer, desk = self._readings.take(now_s)
        return tuple(stamped), odometer, feedback, desk


class FieldPorts:
    def __init__(self, graph: Graph, read_backs: bool = True) -> None:
        inputs = default_field_map(graph).inputs
        self._readings = FieldReadings(graph, inputs if read_backs else inputs.model_copy(update=NO_READ_BACKS))

    def read(self, now_s: float, shown: Indications | None) -> Indications | None:
        if shown is None:
            return None
        self._readings.image.encode(shown)
        self._readings.image.set_clock(now_s)
        return self._readings.take(now_s, now_s)
