"""The wayside daemon's settings file, and everything that it names, read and checked."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal, Self

from pydantic import Field, model_validator

from files.documents import read_toml
from files.errors import InputError
from files.private import read_private
from files.text import decode
from link.channels.mqtt import read_password, tls_context
from link.keys.folder import key_paths, list_keys
from link.settings import HostPort, LinkSettings, MqttSettings
from link.shell import WaysideLink
from runtime.modbus import DeviceSettings
from runtime.pages.users import Users
from runtime.settings import JournalSettings, Section, WebSettings, check_folder, located
from runtime.web import check_certificate
from wayside.daemon.field.mapping import FieldMap, load_field_map, unmapped
from wayside.interface import Locomotive, WaysideSettings
from wayside.standby.state import load_state, refuse_newer_state
from yard.graph import Graph
from yard.locomotives.catalogue import BUILT_IN_TYPES, load_locomotive_type
from yard.model import Name
from yard.store import load_yard, yard_digest
from yard.trains.destinations import Destinations, read_destinations

WAYSIDE_SETTINGS_VERSION = 1
ClientRole = Literal["planner", "viewer", "station-master", "hump-master", "maintainer"]


class FieldSettings(DeviceSettings):
    map: Path = Path("field.toml")


class LocomotiveEntry(Section):
    address: int = Field(ge=1, le=0xFFFF)
    name: Name
    type: str = Field(min_length=1)


class StandbySettings(Section):
    listen: HostPort
    peer: HostPort
    key_file: Path = Path("standby.key")


class Client(Section):
    """A program that may use the HTTP API."""

    name: Name
    token_sha256: str = Field(pattern="^[0-9a-f]{64}$")
    roles: tuple[ClientRole, ...] = Field(default=("planner",), min_length=1)


class WaysideFile(Section):
    format: Literal["mals-wayside"] = "mals-wayside"
    version: int = WAYSIDE_SETTINGS_VERSION
    name: Name = "wayside"
    yard: Path
    destinations: Path | None = None
    """The table from stations to bowl tracks, which consist lists need."""
    state_file: Path = Path("state.json")
    locomotives: tuple[LocomotiveEntry, ...] = Field(min_length=1, max_length=1000)
    station: WaysideSettings = WaysideSettings()
    link: LinkSettings
    field: FieldSettings
    standby: StandbySettings | None = None
    journal: JournalSettings = JournalSettings()
    web: WebSettings
    clients: tuple[Client, ...] = ()
    events: MqttSettings | None = None

    @model_validator(mode="after")
    def _nothing_twice(self) -> Self:
        for place, values in (
            ("locomotives: the same address", [entry.address for entry in self.locomotives]),
            ("clients: the same name", [client.name for client in self.clients]),
            ("clients: the same token", [client.token_sha256 for client in self.clients]),
            ("the same file", [self.yard, self.state_file, self.journal.file, self.field.map, self.web.users]),
        ):
            if len(set(values)) < len(values):
                raise ValueError(f"{place} is given twice")
        return self


@dataclass(frozen=True, slots=True)
class Site:
    settings: WaysideFile
    graph: Graph
    digest: bytes
    locomotives: dict[int, Locomotive]
    field_map: FieldMap
    destinations: Destinations | None
    standby_key: bytes
    warnings: tuple[str, ...]


def load_site(path: Path) -> Site:
    """Opens no socket and writes nothing. Whatever it accepts, the daemon can start with."""
    settings = located(read_toml(path, WaysideFile), path.parent)
    graph = Graph(load_yard(settings.yard))
    field_map = load_field_map(settings.field.map, graph)
    if field_map.outputs is None and (settings.standby or settings.station.own_interlocking):
        needer = "standby" if settings.standby else "station.own_interlocking"
        raise InputError(f"{path}: {needer}: this needs controls and a lease, but {settings.field.map} has no outputs")
    locomotives = {
        entry.address: Locomotive(
            entry.name,
            load_locomotive_type(entry.type if entry.type.lower() in BUILT_IN_TYPES else path.parent / entry.type),
        )
        for entry in settings.locomotives
    }
    list_keys(settings.link.keys)
    keyed = key_paths(settings.link.keys).keys()
    if missing := sorted(locomotives.keys() - keyed):
        raise InputError(f"{path}: link.keys: {settings.link.keys} has no key for locomotive {missing[0]}")
    WaysideLink(settings.link, lambda _: b"", lambda _: None)
    if settings.events is not None:
        read_password(settings.events)
        tls_context(settings.events)
    check_certificate(settings.web)
    if settings.web.users.exists():
        read_toml(settings.web.users, Users)
    check_folder(settings.journal.file, f"{path}: journal.file")
    check_folder(settings.state_file, f"{path}: state_file")
    warnings = [
        f"locomotive {a} has a key but is not listed, so it is told to stop" for a in keyed - locomotives.keys()
    ]
    refuse_newer_state(settings.state_file)
    try:
        load_state(settings.state_file)
    except InputError as error:
        warnings.append(f"the server will start with every locomotive stopped: {error}")
    if lacking := unmapped(field_map, graph):
        warnings.append(f"the field map lacks {len(lacking)} point(s), such as {lacking[0]}")
    key = b"" if settings.standby is None else _standby_key(settings.standby.key_file)
    destinations = None if settings.destinations is None else read_destinations(settings.destinations)
    warnings += destinations.notices if destinations else ()
    return Site(settings, graph, yard_digest(graph.yard), locomotives, field_map, destinations, key, tuple(warnings))


def _standby_key(path: Path) -> bytes:
    text = decode(read_private(path, 1024), str(path))
    try:
        key = bytes.fromhex(text)
    except ValueError:
        key = b""
    if len(key) != 32:
        raise InputError(f"{path}: expected 64 hexadecimal digits, the same on both servers")
    return key
