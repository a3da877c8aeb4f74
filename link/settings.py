"""The `[link]` table of a daemon's configuration."""

from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, field_validator, model_validator

from files.errors import InputError
from link.channels.airtime import cycle_airtime_s
from link.protocol.timing import Timing

MAX_CHANNELS = 4


def split_host_port(text: str) -> tuple[str, int]:
    host, _, port = text.strip().rpartition(":")
    bracketed = host.startswith("[") and host.endswith("]")
    if not (port.isascii() and port.isdigit() and len(port) <= 5 and 1 <= int(port) <= 0xFFFF) or (
        ":" in host and not bracketed
    ):
        raise InputError(f"expected HOST:PORT, such as 127.0.0.1:4700 or [::1]:4700, but found {text[:80]!r}")
    return _checked_host(host[1:-1] if bracketed else host), int(port)


def _checked_host(host: str) -> str:
    try:
        usable = bool(host.encode("idna")) and host.isprintable() and not set(host) & set(" /@")
    except UnicodeError:
        usable = False
    if not usable:
        raise InputError(f"{host[:80]!r} is not a host name or an IP address")
    return host


def _checked_host_port(text: str) -> str:
    split_host_port(text)
    return text


HostPort = Annotated[str, AfterValidator(_checked_host_port)]
ChannelName = Annotated[str, Field(pattern=r"^[\w-]{1,32}$")]


class _Table(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


class UdpSettings(_Table):
    kind: Literal["udp"] = "udp"
    name: ChannelName = "udp"
    listen: HostPort | None = None
    """At the wayside."""
    servers: tuple[HostPort, ...] = Field(default=(), max_length=4)
    """On board: the wayside server and its standby. Each gets every frame."""

    @model_validator(mode="after")
    def _has_one_role(self) -> Self:
        if (self.listen is None) == (not self.servers):
            raise ValueError("give either `listen` (at the wayside) or `servers` (on board)")
        return self


class MqttSettings(_Table):
    kind: Literal["mqtt"] = "mqtt"
    name: ChannelName = "mqtt"
    broker: HostPort
    topic: str = Field(default="mals", pattern=r"^[\w.-]+(/[\w.-]+)*$", max_length=100)
    username: str | None = Field(default=None, min_length=1, max_length=200)
    password_file: Path | None = None
    tls: bool = False
    ca_file: Path | None = None
    certificate_file: Path | None = None
    private_key_file: Path | None = None

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.password_file and not self.username:
            raise ValueError("`password_file` needs `username`")
        if not self.tls and (self.ca_file or self.certificate_file or self.private_key_file):
            raise ValueError("certificate files are given, so set `tls = true`")
        if self.private_key_file and not self.certificate_file:
            raise ValueError("`private_key_file` needs `certificate_file`")
        return self


class SerialSettings(_Table):
    kind: Literal["serial"] = "serial"
    name: ChannelName = "serial"
    device: Path
    bits_per_s: int = Field(default=9600, ge=300, le=4_000_000)
    """Of the port, which the modem must match on the air."""
    locomotives: int = Field(default=1, ge=1, le=1000)
    """How many share the frequency."""
    duplex: bool = False
    turnaround_ms: float = Field(default=0.0, ge=0.0, le=1000.0)
    """The time that the modem takes to key up for each frame."""

    @property
    def airtime_s(self) -> float:
        return cycle_airtime_s(self.locomotives, self.bits_per_s, self.turnaround_ms / 1000, duplex=self.duplex)


ChannelSettings = Annotated[UdpSettings | MqttSettings | SerialSettings, Field(discriminator="kind")]


class LinkSettings(_Table):
    keys: Path
    """At the wayside, the folder of key files. On board, the locomotive's own file."""
    cycle_ms: int = Field(default=400, ge=0, le=1_000_000)
    channels: tuple[ChannelSettings, ...] = Field(min_length=1, max_length=MAX_CHANNELS)

    @property
    def timing(self) -> Timing:
        return Timing(self.cycle_ms / 1000)

    @field_validator("cycle_ms")
    @classmethod
    def _refreshes_in_time(cls, cycle_ms: int) -> int:
        Timing(cycle_ms / 1000)
        return cycle_ms

    @model_validator(mode="after")
    def _channels_fit(self) -> Self:
        names = [channel.name for channel in self.channels]
        for channel in self.channels:
            if names.count(channel.name) > 1:
                raise ValueError(f"two channels are called {channel.name}; give each its own `name`")
            if isinstance(channel, SerialSettings) and channel.airtime_s > self.timing.cycle_s:
                raise ValueError(
                    f"channel {channel.name}: {channel.locomotives} locomotive(s) at {channel.bits_per_s} bit/s need"
                    f" {channel.airtime_s * 1000:.0f} ms of airtime in each cycle of {self.cycle_ms} ms,"
                    " so control information could not be refreshed in time (LNK-5)"
                )
        return self
