"""The simulated equipment's sockets: Modbus, NMEA and the MQTT broker."""

import asyncio
import logging
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, suppress
from typing import Any, Protocol

from amqtt.broker import Broker
from amqtt.errors import BrokerError
from pymodbus.constants import ExcCodes
from pymodbus.server import ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice

from files.errors import InputError
from runtime.web import listen
from sim.wiring.interfaces import Refused

_READ_INPUTS = 4
_MOST_LISTENERS = 8
_MOST_UNSENT_BYTES = 16_384


class Interface(Protocol):
    def write(self, now_s: float, address: int, values: list[int]) -> None: ...

    def read(self, now_s: float, address: int, count: int, holding: bool) -> list[int]: ...


class _Datastore:
    """What pymodbus asks of a server's registers."""

    def __init__(self, interface: Interface, clock: Callable[[], float]) -> None:
        self._interface, self._clock = interface, clock

    async def async_getValues(self, device_id: int, func_code: int, address: int, count: int = 1) -> Any:
        try:
            return self._interface.read(self._clock(), address, count, func_code != _READ_INPUTS)
        except Refused:
            return ExcCodes.ILLEGAL_ADDRESS

    async def async_setValues(self, device_id: int, func_code: int, address: int, values: list[int]) -> Any:
        try:
            self._interface.write(self._clock(), address, values)
        except Refused:
            return ExcCodes.ILLEGAL_VALUE
        return None


@asynccontextmanager
async def modbus_server(interface: Interface, clock: Callable[[], float], host: str, port: int) -> AsyncIterator[None]:
    logging.getLogger("pymodbus").setLevel(logging.CRITICAL)
    server = ModbusTcpServer(SimDevice(0, [SimData(0, datatype=DataType.REGISTERS)]), address=(host, port))
    # The library's own store holds plain values, and these registers have behaviour.
    server.context = _Datastore(interface, clock)  # type: ignore[assignment]
    if not await server.listen():
        raise InputError(f"cannot listen on {host} port {port} for Modbus: it is in use")
    try:
        yield
    finally:
        await server.shutdown()  # type: ignore[no-untyped-call]


class NmeaOutlet:
    def __init__(self) -> None:
        self._listeners: set[asyncio.StreamWriter] = set()

    def send(self, data: bytes) -> None:
        for writer in self._listeners:
            # A receiver does not wait for a listener that has stopped reading.
            if not writer.is_closing() and writer.transport.get_write_buffer_size() < _MOST_UNSENT_BYTES:
                writer.write(data)

    @asynccontextmanager
    async def serving(self, host: str, port: int) -> AsyncIterator[None]:
        server = await asyncio.start_server(self._accept, sock=listen(host, port))
        try:
            yield
        finally:
            server.close()
            for writer in self._listeners:
                writer.transport.abort()

    async def _accept(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        if len(self._listeners) < _MOST_LISTENERS:
            self._listeners.add(writer)
            with suppress(OSError, asyncio.CancelledError):
                while await reader.read(1024):
                    pass
        self._listeners.discard(writer)
        writer.transport.abort()


@asynccontextmanager
async def mqtt_broker(host: str, port: int) -> AsyncIterator[None]:
    for name in ("amqtt", "transitions"):
        logging.getLogger(name).setLevel(logging.CRITICAL)
    broker = Broker(
        {
            "listeners": {"default": {"type": "tcp", "bind": f"{host}:{port}", "max_connections": 200}},
            "plugins": {"amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}},
        }
    )
    try:
        await broker.start()
    except BrokerError:
        raise InputError(f"cannot listen on {host} port {port} for MQTT: it is in use") from None
    try:
        yield
    finally:
        with suppress(TimeoutError):
            async with asyncio.timeout(2):
                await broker.shutdown()
