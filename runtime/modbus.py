"""Modbus TCP to equipment: a connection that mends itself, and the equipment's clock in terms of ours."""

from collections.abc import Awaitable, Callable, Sequence

from pydantic import BaseModel, ConfigDict, Field
from pymodbus.client import AsyncModbusTcpClient
from pymodbus.exceptions import ModbusException
from pymodbus.pdu import ModbusPDU

from link.settings import HostPort, split_host_port

READ_LIMIT = 125
WRITE_LIMIT = 123
"""Registers in one request, as the protocol allows."""
ANSWER_WITHIN_S = 0.5


class DeviceSettings(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")

    modbus: HostPort
    unit: int = Field(default=1, ge=1, le=255)


class DeviceError(Exception):
    """The device did not answer, or refused."""


def words(value: int) -> list[int]:
    """A 32-bit value as two registers, the high one first."""
    return [value >> 16 & 0xFFFF, value & 0xFFFF]


def joined(registers: Sequence[int], at: int) -> int:
    return registers[at] << 16 | registers[at + 1]


def signed(value: int, bits: int = 16) -> int:
    half = 1 << bits - 1
    return (value + half) % (2 * half) - half


class Device:
    def __init__(self, settings: DeviceSettings) -> None:
        self.failures = 0
        self.last_failure = "no answer yet"
        (self._host, self._port), self._unit = split_host_port(settings.modbus), settings.unit
        self._client: AsyncModbusTcpClient | None = None

    async def read_inputs(self, address: int, count: int) -> list[int]:
        return await self._ask(count, lambda c: c.read_input_registers(address, count=count, device_id=self._unit))

    async def write(self, address: int, values: list[int]) -> None:
        await self._ask(0, lambda client: client.write_registers(address, values, device_id=self._unit))

    async def write_and_read(self, write_at: int, values: list[int], read_at: int, count: int) -> list[int]:
        return await self._ask(
            count,
            lambda client: client.readwrite_registers(
                read_address=read_at, read_count=count, write_address=write_at, values=values, device_id=self._unit
            ),
        )

    def close(self) -> None:
        if self._client is not None:
            self._client.close()
        self._client = None

    async def _ask(self, count: int, request: Callable[[AsyncModbusTcpClient], Awaitable[ModbusPDU]]) -> list[int]:
        try:
            if self._client is None:
                self._client = AsyncModbusTcpClient(
                    self._host, port=self._port, timeout=ANSWER_WITHIN_S, retries=0, reconnect_delay=0
                )
                if not await self._client.connect():
                    raise DeviceError("no connection")
            answer = await request(self._client)
            if answer.isError():
                raise DeviceError(f"refused with Modbus exception {answer.exception_code}")
            if count and len(answer.registers) != count:
                raise DeviceError(f"answered with {len(answer.registers)} registers, not {count}")
        except (ModbusException, OSError, DeviceError) as error:
            # A new connection for each attempt: a late answer must never pass for that of the next request.
            self.close()
            self.failures += 1
            cause = error if isinstance(error, DeviceError) else "no answer"
            self.last_failure = f"{self._host} port {self._port}: {cause}"
            raise DeviceError(self.last_failure) from error
        return list(answer.registers)


class DeviceClock:
    """Turns stamps of a device's 32-bit millisecond clock into times of our monotonic one.

    A reading was taken between our request and its answer. The estimate is moved only as far as it takes to stay
    between the two, so it settles within the quickest exchange and follows drift and restarts.
    """

    def __init__(self) -> None:
        self._clock_ms = 0
        self._at_s = 0.0

    def note(self, clock_ms: int, asked_s: float, answered_s: float) -> None:
        self._at_s = min(max(self.time_s(clock_ms), asked_s), answered_s)
        self._clock_ms = clock_ms

    def time_s(self, stamp_ms: int) -> float:
        return self._at_s + signed(stamp_ms - self._clock_ms, 32) / 1000
