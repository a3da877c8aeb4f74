"""One locomotive's real onboard computer and link endpoint, with its driver, joined to the simulated locomotive."""

from journal.records import Sink
from link.endpoint import Endpoint
from link.events import Delivery, Event, LinkBreak, Transmit
from link.telegrams.codec import TelegramReader, encode_report
from link.telegrams.model import Mode, Order
from onboard.daemon.recorder import OnboardRecorder, Setup
from onboard.equipment import TICK_S, Actuation, Desk
from onboard.interface import UNTOUCHED_DESK, Inputs, Outputs
from onboard.protection.findings import NO_FINDINGS, Findings
from onboard.settings import OnboardSettings
from sim.people.drivers import make_driver
from sim.run.scenario import LocomotivePlan
from sim.wiring.ports import OnboardPorts
from sim.wiring.radio import CHANNELS, Radio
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
        self.locomotive = world.locomotives[address]
        self._rng = world.rng(f"cab {address}")
        self._mode = Mode[plan.mode.upper()]
        self._driver = (
            None
            if self._mode is Mode.DRIVERLESS
            else make_driver(plan.driver, self.locomotive.type, world.rng(f"driver {address}"))
        )
        self._script = sorted(plan.handles, key=lambda handles: handles.at_s)
        self._hands: Desk | None = None
        self.desk = UNTOUCHED_DESK
        """As the computer last read it."""
        self._ports = OnboardPorts(world.rng(f"ports {address}"))
        self.clock_gain = self._clock_ahead_s = 0.0
        self._reader = TelegramReader()
        self._order: tuple[Order, float] | None = None
        self.outputs: Outputs | None = None
        self.frozen = False
        self.link_breaks = 0
        self._start(NO_FINDINGS)

    def boot(self) -> None:
        """The daemon stores the findings as they change."""
        self._start(self.computer.supervisor.findings)

    def _start(self, findings: Findings) -> None:
        settings = OnboardSettings(sensors=self.locomotive.sensor_setup, start_mode=self._mode)
        setup = Setup(self._yard_check, self.locomotive.type, settings, self._rng.getrandbits(16), findings)
        self.computer = setup.computer(self._world.graph)
        self._endpoint = Endpoint(self.address, self._key, CHANNELS, self._rng.randbytes)
        self._link_clock_ahead_s = self._rng.uniform(0, 1e5)
        self._order = None
        self._ports.boot()
        self._recorder = self._sink and OnboardRecorder(
            self._sink, self.address, self._world.graph, setup, self._world.now_s
        )

    def receive(self, channel: str, frame: bytes) -> None:
        if not self.frozen:
            self._handle(self._endpoint.receive(self._link_time_s(), channel, frame))

    def _link_time_s(self) -> float:
        return self._world.now_s + self._clock_ahead_s + self._link_clock_ahead_s

    def tick(self, may_restart: bool) -> Actuation | None:
        true_s = self._world.now_s
        self._clock_ahead_s += self.clock_gain * TICK_S
        senses = self.locomotive.sense(true_s)
        self._ports.show(senses, self.locomotive.work_desk(true_s, self._drive(true_s, may_restart)))
        if self.frozen:
            return None
        if self.outputs:
            self._handle(self._endpoint.poll(self._link_time_s(), self._report))
        now_s = true_s + self._clock_ahead_s
        fixes, odometer, feedback, self.desk = self._ports.read(true_s, now_s, senses.fixes)
        order, age_s = self._order or (None, 0.0)
        self._order = None
        inputs = Inputs(now_s, fixes, odometer, feedback, self.desk, self._endpoint.up, order, age_s)
        self.outputs = self.computer.tick(inputs)
        if self._recorder:
            self._recorder.tick(true_s, inputs, self.outputs)
        return self.outputs.actuation

    def _drive(self, now_s: float, may_restart: bool) -> Desk | None:
        if self._driver:
            self._hands = self._driver.act(now_s, self.outputs.status, not may_restart) if self.outputs else Desk()
        while self._script and self._script[0].at_s <= now_s:
            handles = self._script.pop(0)
            reverser = self.locomotive.side * (1 if handles.toward == "hump" else -1)
            self._driver, self._hands = None, Desk(reverser, handles.notch, handles.brake)
        return self._hands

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
