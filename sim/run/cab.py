"""One locomotive's real onboard computer and link endpoint, with its driver, joined to the simulated locomotive."""

from journal.records import Sink
from link.endpoint import Endpoint
from link.events import Delivery, Event, LinkBreak, Transmit
from link.telegrams.codec import TelegramReader, encode_report
from link.telegrams.model import Mode, Order
from onboard.daemon.recorder import OnboardRecorder, Setup
from onboard.equipment import Actuation, Desk
from onboard.interface import UNTOUCHED_DESK, Inputs, Outputs
from onboard.settings import OnboardSettings
from sim.people.drivers import make_driver
from sim.run.radio import CHANNELS, Radio
from sim.run.scenario import LocomotivePlan
from sim.world.world import World


class Cab:
    def __init__(
        self,
        world: World,
        address: int,
        plan: LocomotivePlan,
        key: bytes,
        yard_check: int,
        radio: Radio,
        sink: Sink | None,
    ) -> None:
        self.address = address
        self._world, self._key, self._yard_check, self._radio, self._sink = world, key, yard_check, radio, sink
        self._locomotive = world.locomotives[address]
        self._rng = world.rng(f"cab {address}")
        self._mode = Mode[plan.mode.upper()]
        self._driver = (
            None
            if self._mode is Mode.DRIVERLESS
            else make_driver(plan.driver, self._locomotive.type, world.rng(f"driver {address}"))
        )
        self._script = sorted(plan.handles, key=lambda handles: handles.at_s)
        self._desk = UNTOUCHED_DESK
        self._reader = TelegramReader()
        self._order: tuple[Order, float] | None = None
        self.outputs: Outputs | None = None
        self.frozen = self.pressed_restart = False
        self.link_breaks = 0
        self.boot()

    def boot(self) -> None:
        settings = OnboardSettings(sensors=self._locomotive.sensor_setup, start_mode=self._mode)
        setup = Setup(self._yard_check, self._locomotive.type, settings, self._rng.getrandbits(16))
        self.computer = setup.computer(self._world.graph)
        self._endpoint = Endpoint(self.address, self._key, CHANNELS, self._rng.randbytes)
        self._link_clock_ahead_s = self._rng.uniform(0, 1e5)
        self._order = None
        self._recorder = self._sink and OnboardRecorder(
            self._sink, self.address, self._world.graph, setup, self._world.now_s
        )

    def receive(self, channel: str, frame: bytes) -> None:
        if not self.frozen:
            self._handle(self._endpoint.receive(self._world.now_s + self._link_clock_ahead_s, channel, frame))

    def tick(self, may_restart: bool) -> Actuation | None:
        now_s = self._world.now_s
        feedback, odometer, fixes = self._locomotive.sense(now_s)
        self.pressed_restart = False
        if self.frozen:
            return None
        if self.outputs:
            self._handle(self._endpoint.poll(now_s + self._link_clock_ahead_s, self._report))
        if self._driver and self.outputs:
            self._desk = self._driver.act(now_s, self.outputs.status, not may_restart)
            self.pressed_restart = self._desk.restart
        while self._script and self._script[0].at_s <= now_s:
            handles = self._script.pop(0)
            reverser = self._locomotive.side * (1 if handles.toward == "hump" else -1)
            self._driver, self._desk = None, Desk(reverser, handles.notch, handles.brake)
        order, age_s = self._order or (None, 0.0)
        self._order = None
        inputs = Inputs(now_s, fixes, odometer, feedback, self._desk, self._endpoint.up, order, age_s)
        self.outputs = self.computer.tick(inputs)
        if self._recorder:
            self._recorder.tick(now_s, inputs, self.outputs)
        return self.outputs.actuation

    def _report(self) -> bytes:
        report = self.computer.report()
        if self._recorder:
            self._recorder.sent(self._world.now_s, report)
        return encode_report(report)

    def _handle(self, events: list[Event]) -> None:
        for event in events:
            if isinstance(event, Transmit):
                self._radio.send(self._world.now_s, self.address, False, event.channel, event.frame)
            elif isinstance(event, Delivery):
                if order := self._reader.order(event.payload):
                    self._order = (order, event.age_bound_s)
            elif isinstance(event, LinkBreak):
                self.link_breaks += 1
