"""The simulated radio between real daemons: it relays their UDP and MQTT frames, with its delays, losses and faults."""

import asyncio
from collections.abc import Callable, Collection, Hashable, Sequence
from functools import partial

from link.channels.udp import UdpChannel
from link.faults.proxy import mqtt_relay
from link.protocol.frames import address_of
from link.settings import UdpSettings
from sim.live.site import AIR_TOPIC
from sim.wiring.radio import CHANNELS, Radio

_LOOK_EVERY_S = 0.01


class Air:
    """Channel 1 is UDP and channel 2 is MQTT."""

    def __init__(
        self,
        radio: Radio,
        addresses: Collection[int],
        clock: Callable[[], float],
        listen: str,
        servers: Sequence[str],
        broker: str,
    ) -> None:
        self.radio = radio
        self.overhear: Callable[[Hashable], None] | None = None
        """Told which server sent each datagram."""
        self._addresses, self._clock = addresses, clock
        udp = UdpChannel(UdpSettings(listen=listen)), UdpChannel(UdpSettings(servers=tuple(servers)))
        self._relays = dict(zip(CHANNELS, (udp, mqtt_relay(broker, AIR_TOPIC, "mals")), strict=True))
        self._origins: dict[tuple[str, int], Hashable] = {}

    async def run(self) -> None:
        async with asyncio.TaskGroup() as tasks:
            for channel, (near, far) in self._relays.items():
                tasks.create_task(near.run(partial(self._take, channel, False)))
                tasks.create_task(far.run(partial(self._take, channel, True)))
            while True:
                await asyncio.sleep(_LOOK_EVERY_S)
                for address, to_locomotive, channel, frame in self.radio.arrivals(self._clock()):
                    near, far = self._relays[channel]
                    if to_locomotive:
                        near.send(address, frame, self._origins.get((channel, address)))
                    else:
                        far.send(address, frame)

    def _take(self, channel: str, to_locomotive: bool, frame: bytes, origin: Hashable) -> None:
        if (address := address_of(frame)) in self._addresses:
            if not to_locomotive:
                self._origins[channel, address] = origin
            elif self.overhear is not None and channel == CHANNELS[0]:
                self.overhear(origin)
            self.radio.send(self._clock(), address, to_locomotive, channel, frame)
