"""The two Modbus interfaces as their controllers would implement them. They do no I/O, and take the time as given."""

from dataclasses import replace

from link.telegrams.model import Mode
from onboard.daemon import registers as locomotive
from onboard.daemon.cab import Button, buttons_of, pressed
from onboard.equipment import Actuation, Desk, Feedback
from onboard.interface import UNTOUCHED_DESK
from onboard.positioning.readings import OdometerReading
from runtime.modbus import joined, words
from wayside.daemon.field.mapping import FieldMap
from wayside.daemon.field.registers import InputImage, OutputImage
from wayside.equipment import Controls
from wayside.standby.lease import CLAIM_WIDTH, HOLD
from yard.graph import Graph

LEASE_S = 1.2


class Refused(Exception):
    """The request is answered with a Modbus exception."""


class LocomotiveInterface:
    def __init__(self) -> None:
        self.actuation: Actuation | None = None
        self.handles = locomotive.Handles()
        self._mode, self._presses = Mode.MANUAL, locomotive.Presses()
        self._pressed = UNTOUCHED_DESK
        self._shown = self.handles
        self._sensed: tuple[Feedback, OdometerReading] | None = None

    def sense(self, feedback: Feedback | None, odometer: OdometerReading | None, desk: Desk | None = None) -> None:
        """With no sample, the last one stays in the registers. `desk` is what the desk's contacts give."""
        if feedback is not None and odometer is not None:
            self._sensed = (feedback, odometer)
        desk = desk or self.take_desk()
        self._shown = locomotive.Handles(desk.reverser, desk.notch, desk.brake, desk.sand, desk.uncouple)
        for button in buttons_of(desk):
            name = button.name.lower()
            if button.name in Mode.__members__:
                self._mode, name = Mode[button.name], "mode"
            self._presses = self._presses._replace(**{name: getattr(self._presses, name) % 0xFFFF + 1})

    @property
    def has_sample(self) -> bool:
        return self._sensed is not None

    def press(self, button: Button) -> None:
        self._pressed = pressed(self._pressed, button)

    def take_desk(self) -> Desk:
        """The handles as a person has set them, and the buttons pressed since the last time."""
        desk, self._pressed = replace(self._pressed, **self.handles._asdict()), UNTOUCHED_DESK
        return desk

    def write(self, now_s: float, address: int, values: list[int]) -> None:
        if address != locomotive.OUTPUTS_AT:
            raise Refused
        try:
            self.actuation = locomotive.decode_actuation(values)
        except ValueError:
            raise Refused from None

    def read(self, now_s: float, address: int, count: int, holding: bool) -> list[int]:
        first = address - locomotive.INPUTS_AT
        if self._sensed is None or first < 0 or first + count > locomotive.INPUT_COUNT:
            raise Refused
        feedback, odometer = self._sensed
        clock_ms, sampled_ms, edge_ms = (round(s * 1000) for s in (now_s, odometer.time_s, odometer.edge_time_s or 0))
        sample = locomotive.Sample(
            clock_ms, sampled_ms, edge_ms, odometer.pulses, feedback, self._shown, self._mode, self._presses
        )
        return locomotive.encode_sample(sample)[first : first + count]


class FieldInterface:
    """It grants the lease, and obeys the holder alone."""

    def __init__(self, graph: Graph, field_map: FieldMap, now_s: float = 0.0) -> None:
        assert field_map.outputs is not None
        self.inputs = InputImage(graph, field_map.inputs)
        self.term = self.revision = self.foreign_writes = 0
        self._map = field_map.outputs
        self._image = OutputImage(graph, field_map.outputs)
        self._controls: Controls | None = None
        self._token = 0
        # It cannot know what it granted before it started, so it first lets any such lease run out.
        self._until_s = now_s + LEASE_S

    def holder(self, now_s: float) -> int:
        return self._token if now_s < self._until_s else 0

    def controls(self, now_s: float) -> Controls | None:
        """None while nobody is in command: signals then fall to danger."""
        if not self.holder(now_s):
            return None
        if self._controls is None:
            self._controls = self._image.decode()
        return self._controls

    def write(self, now_s: float, address: int, values: list[int]) -> None:
        if address == self._map.lease and len(values) == CLAIM_WIDTH and joined(values, 0):
            self._claim(now_s, joined(values, 0), values[2], joined(values, 3))
            return
        if address != self._map.window or len(values) < 4 or values[2] + len(values) - 3 >= len(self._image.registers):
            raise Refused
        if not self.holder(now_s) or joined(values, 0) != self._token:
            self.foreign_writes += 1
            raise Refused
        first, page = values[2], values[3:]
        if self._image.registers[first : first + len(page)] != page:
            self._image.registers[first : first + len(page)] = page
            self._controls = None

    def _claim(self, now_s: float, token: int, wish: int, revision: int) -> None:
        lapsed = now_s >= self._until_s
        if token != self._token and not (lapsed and wish == HOLD):
            return
        if lapsed:
            self._image.clear()
            self._controls = None
        if token != self._token:
            self._token, self.term = token, (self.term + 1) & 0xFFFF
        self.revision = max(self.revision, revision)
        self._until_s = now_s + (LEASE_S if wish == HOLD else 0.0)

    def read(self, now_s: float, address: int, count: int, holding: bool) -> list[int]:
        if holding:
            answer = [*words(self.holder(now_s)), self.term, *words(self.revision), round(LEASE_S * 1000)]
            if (address, count) != (self._map.lease + CLAIM_WIDTH, len(answer)):
                raise Refused
            return answer
        if address + count >= len(self.inputs.registers):
            raise Refused
        self.inputs.set_clock(now_s)
        return self.inputs.registers[address : address + count]
