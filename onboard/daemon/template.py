"""Writes a new locomotive's folder: settings, yard, type and key."""

import json
import shutil
from dataclasses import dataclass
from pathlib import Path

import tomli_w

from onboard.daemon.settings import ONBOARD_SETTINGS_VERSION
from runtime.systemd import unit_file
from yard.locomotives.catalogue import BUILT_IN_TYPES, load_locomotive_type

SETTINGS_NAME = "onboard.toml"


@dataclass(frozen=True, slots=True)
class OnboardPlan:
    type: str
    servers: tuple[str, ...]
    broker: str
    modbus: str
    receiver: str
    web_port: int
    topic: str = "mals"
    start_mode: str = "manual"
    latency_s: float = 0.1


def write_onboard(folder: Path, plan: OnboardPlan, yard_file: Path, key_file: Path) -> Path:
    """Returns the settings file. The folder is complete, and can be copied to the locomotive as it is."""
    folder.mkdir(mode=0o700)
    shutil.copy(yard_file, folder / "yard.json")
    shutil.copy(key_file, folder / key_file.name)
    (folder / "mals-onboard.service").write_text(unit_file("onboard"))
    kind = plan.type.lower()
    if kind not in BUILT_IN_TYPES:
        kind = "type.toml"
        (folder / kind).write_bytes(tomli_w.dumps(load_locomotive_type(plan.type).model_dump()).encode())
    path = folder / SETTINGS_NAME
    path.write_text(
        f"""\
# Paths count from this file's folder. After a change, run: mals onboard check {SETTINGS_NAME}
format = "mals-onboard"
version = {ONBOARD_SETTINGS_VERSION}
yard = "yard.json"  # The same file as at the wayside, or the locomotive will not move.

[locomotive]
type = "{kind}"
modbus = "{plan.modbus}"
start_mode = "{plan.start_mode}"  # In every mode it starts latched, until a person releases it.
pulses_per_turn = 42
# wheel_diameter_m = 1.05

[receiver]
source = "{plan.receiver}"  # Or "serial:/dev/ttyUSB0?baud=115200".
latency_s = {plan.latency_s}
antenna_ahead_m = 0.0  # From the locomotive's centre toward its front.
antenna_left_m = 0.0

[link]
keys = "{key_file.name}"

[[link.channels]]
kind = "udp"
servers = {json.dumps(plan.servers)}

[[link.channels]]
kind = "mqtt"
broker = "{plan.broker}"
topic = "{plan.topic}"

[journal]
file = "journal.db"
retention_days = 400

[web]
host = "127.0.0.1"  # Any other needs certificate and private_key.
port = {plan.web_port}
""",
        encoding="utf-8",
    )
    return path
