"""The onboard daemon's settings file, and everything that it names, read and checked."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from pydantic import Field

from files.documents import read_toml
from files.errors import InputError
from link.settings import LinkSettings
from link.shell import LocomotiveLink
from link.telegrams.model import Mode
from onboard.daemon.memory import findings_path, load_findings
from onboard.positioning.readings import SensorSetup
from onboard.positioning.receiver.sources import Source, parse_source
from onboard.protection.findings import NO_FINDINGS, Findings
from onboard.settings import OnboardSettings
from runtime.modbus import DeviceSettings
from runtime.pages.users import Users
from runtime.settings import JournalSettings, Section, WebSettings, check_folder, located
from runtime.web import check_certificate
from yard.graph import Graph
from yard.locomotives.catalogue import BUILT_IN_TYPES, load_locomotive_type
from yard.locomotives.model import LocomotiveType
from yard.store import load_yard, yard_digest

ONBOARD_SETTINGS_VERSION = 1


class LocomotiveSettings(DeviceSettings):
    type: str = Field(min_length=1)
    start_mode: Literal["manual", "automatic", "driverless"] = "manual"
    wheel_diameter_m: float | None = Field(default=None, ge=0.5, le=2)
    """As last measured. By default that of the type."""
    pulses_per_turn: int = Field(default=42, ge=1, le=10_000)


class ReceiverSettings(Section):
    source: str
    latency_s: float = Field(default=0.1, ge=0, le=1)
    antenna_ahead_m: float = Field(default=0.0, ge=-30, le=30)
    antenna_left_m: float = Field(default=0.0, ge=-2, le=2)


class OnboardFile(Section):
    format: Literal["mals-onboard"] = "mals-onboard"
    version: int = ONBOARD_SETTINGS_VERSION
    yard: Path
    locomotive: LocomotiveSettings
    receiver: ReceiverSettings
    link: LinkSettings
    journal: JournalSettings = JournalSettings()
    web: WebSettings


@dataclass(frozen=True, slots=True)
class Vehicle:
    settings: OnboardFile
    address: int
    graph: Graph
    digest: bytes
    type: LocomotiveType
    computer: OnboardSettings
    source: Source
    findings: Findings = NO_FINDINGS


def load_vehicle(path: Path) -> Vehicle:
    """Opens no socket and writes nothing. Whatever it accepts, the daemon can start with."""
    settings = located(read_toml(path, OnboardFile), path.parent)
    engine, receiver = settings.locomotive, settings.receiver
    try:
        source = parse_source(receiver.source, path.parent)
    except InputError as error:
        raise InputError(f"{path}: receiver.source: {error}") from None
    graph = Graph(load_yard(settings.yard))
    kind = load_locomotive_type(engine.type if engine.type.lower() in BUILT_IN_TYPES else path.parent / engine.type)
    sensors = SensorSetup(
        engine.wheel_diameter_m or kind.wheel_diameter_m,
        engine.pulses_per_turn,
        receiver.antenna_ahead_m,
        receiver.antenna_left_m,
    )
    address = LocomotiveLink(settings.link, bytes, lambda _: None).endpoint.address
    check_certificate(settings.web)
    if settings.web.users.exists():
        read_toml(settings.web.users, Users)
    check_folder(settings.journal.file, f"{path}: journal.file")
    computer = OnboardSettings(sensors=sensors, start_mode=Mode[engine.start_mode.upper()])
    findings = load_findings(findings_path(settings.journal.file))
    return Vehicle(settings, address, graph, yard_digest(graph.yard), kind, computer, source, findings)
