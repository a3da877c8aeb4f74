"""The real wayside server and link hub, joined to the simulated field and radio."""

import json
from collections import deque
from collections.abc import Callable, Mapping, Sequence

from journal.records import Sink
from link.events import Delivery, LinkBreak, LinkUp, Transmit
from link.events import Event as LinkEvent
from link.hub import Hub
from link.telegrams.codec import TelegramReader, encode_order
from link.telegrams.model import Order
from sim.wiring.interfaces import LEASE_S
from sim.wiring.ports import FieldPorts
from sim.wiring.radio import CHANNELS, Radio
from sim.world.world import World
from wayside.commands import AnyCommand, Reply
from wayside.daemon.recorder import WaysideRecorder
from wayside.equipment import Controls
from wayside.interface import Event, Heard, Locomotive, WaysideSettings
from wayside.server import WaysideServer

_MOST_ALARMS = 10_000


class Post:
    def __init__(
        self,
        world: World,
        keys: Mapping[int, bytes],
        yard_check: int,
        radio: Radio,
        sink: Sink | None,
        settings: WaysideSettings,
    ) -> None:
        self._world, self._keys, self._yard_check, self._radio = world, keys, yard_check, radio
        self._fleet = {a: Locomotive(f"{each.type.name}-{a:03}", each.type) for a, each in world.locomotives.items()}
        self._settings, self._rng = settings, world.rng("post")
        self._reader = TelegramReader()
        self._recorder = sink and WaysideRecorder(sink, world.graph, world.now_s)
        self.issued: dict[int, Order] = {}
        """The last order sent to each locomotive."""
        self.events: Sequence[Event] = ()
        self.alarms: deque[Event] = deque(maxlen=_MOST_ALARMS)
        self.commanded: Callable[[float, AnyCommand, Reply], None] = lambda *_: None
        self.frozen = False
        self.informed_s = self._up_at_s = 0.0
        self._lease: tuple[Controls | None, float] = (None, 0.0)
        self._start()

    @property
    def is_up(self) -> bool:
        return not self.frozen and self._world.now_s >= self._up_at_s

    def _start(self) -> None:
        self.server = WaysideServer(self._world.graph, self._yard_check, self._fleet, self._settings)
        self._hub = Hub(self._keys, CHANNELS, self._rng.randbytes)
        self._ports = FieldPorts(self._world.graph, self._world.departures.read_backs)
        self._heard: dict[int, Heard] = {}
        self._links_up: set[int] = set()

    def restart(self, down_s: float = 0.0) -> None:
        stored = json.dumps(self.server.saved_state())
        self._start()
        self._up_at_s = self._world.now_s + down_s
        self.server.restore(json.loads(stored), self._up_at_s)

    def receive(self, channel: str, frame: bytes) -> None:
        if self.is_up:
            self._handle(self._hub.receive(self._world.now_s, channel, frame))

    def command(self, command: AnyCommand) -> Reply:
        reply = self.server.command(self._world.now_s, command)
        self.commanded(self._world.now_s, command, reply)
        if self._recorder:
            self._recorder.commanded(self._world.now_s, command, reply)
        return reply

    def tick(self) -> Controls | None:
        """With no server, the field keeps the last controls until the lease runs out."""
        now_s = self._world.now_s
        shown = self._world.field.indications(now_s)
        if not self.is_up:
            self.events = ()
            return self._lease[0] if now_s < self._lease[1] else None
        indications = self._ports.read(now_s, shown)
        self.informed_s = indications.read_at_s if indications else self.informed_s
        heard, self._heard = self._heard, {}
        outputs = self.server.tick(now_s, indications, heard, self._links_up)
        self.events, self._lease = outputs.events, (outputs.controls, now_s + LEASE_S)
        self.alarms.extend(event for event in outputs.events if event.alarm)
        if self._recorder:
            self._recorder.tick(now_s, indications, heard, outputs)
            self._recorder.view(now_s, self.server.view)
        for address in outputs.urgent:
            self._hub.hurry(address)
        self._handle(self._hub.poll(now_s, self._order))
        return outputs.controls

    def _order(self, address: int) -> bytes:
        order = self.issued[address] = self.server.order_for(address, self._world.now_s)
        if self._recorder:
            self._recorder.sent(self._world.now_s, address, order)
        return encode_order(order)

    def _handle(self, events: list[LinkEvent]) -> None:
        for event in events:
            if isinstance(event, Transmit):
                self._radio.send(self._world.now_s, event.address, True, event.channel, event.frame)
            elif isinstance(event, Delivery):
                if report := self._reader.report(event.payload):
                    self._heard[event.address] = Heard(report, event.age_bound_s)
            elif isinstance(event, LinkUp):
                self._links_up.add(event.address)
            elif isinstance(event, LinkBreak):
                self._links_up.discard(event.address)
