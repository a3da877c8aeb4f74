"""Writes a new wayside server's folder: settings, yard, field map, keys and a token for the planning system."""

import secrets
import shutil
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

import tomli_w

from files.private import write_private
from link.keys.folder import create_keys
from runtime.systemd import unit_file
from wayside.daemon.field.mapping import default_field_map
from wayside.daemon.planning.access import new_token, token_hash
from wayside.daemon.settings import WAYSIDE_SETTINGS_VERSION, ClientRole
from yard.graph import Graph
from yard.locomotives.catalogue import BUILT_IN_TYPES, load_locomotive_type
from yard.model import Yard
from yard.store import save_yard

SETTINGS_NAME = "wayside.toml"


@dataclass(frozen=True, slots=True)
class Seat:
    """What differs between a server and its standby. `folder` is also the server's name."""

    folder: str
    udp: str
    web_port: int
    standby_listen: str = ""


@dataclass(frozen=True, slots=True)
class WaysidePlan:
    types: Mapping[int, str]
    """By address: a built-in type's name, or a file."""
    seats: tuple[Seat, ...]
    broker: str
    modbus: str
    topic: str = "mals"
    clients: Mapping[str, tuple[ClientRole, ...]] = field(default_factory=lambda: {"planning": ("planner",)})


def write_wayside(site: Path, plan: WaysidePlan, yard: Yard) -> list[Path]:
    """Returns each server's settings file. Each client's token goes to NAME.token in `site`."""
    first = site / plan.seats[0].folder
    first.mkdir(mode=0o700)
    save_yard(yard, first / "yard.json")
    field_map = default_field_map(Graph(yard)).model_dump(exclude_none=True)
    heading = "# Each device's register in the field interface. A device that is left out counts as failed.\n"
    (first / "field.toml").write_bytes((heading + tomli_w.dumps(field_map)).encode())
    (first / "mals-wayside.service").write_text(unit_file("wayside"))
    create_keys(first / "keys", plan.types)
    tables = "".join(_locomotive_table(first, address, kind) for address, kind in plan.types.items())
    for name, roles in plan.clients.items():
        token = new_token()
        write_private(site / f"{name}.token", f"{token}\n".encode())
        listed = ", ".join(f'"{role}"' for role in roles)
        tables += f'\n[[clients]]\nname = "{name}"\ntoken_sha256 = "{token_hash(token)}"\nroles = [{listed}]\n'
    for seat in plan.seats[1:]:
        write_private(first / "standby.key", f"{secrets.token_hex(32)}\n".encode())
        shutil.copytree(first, site / seat.folder)
    paths = [site / seat.folder / SETTINGS_NAME for seat in plan.seats]
    for path, seat, other in zip(paths, plan.seats, reversed(plan.seats), strict=True):
        standby = f'\n[standby]\nlisten = "{seat.standby_listen}"\npeer = "{other.standby_listen}"\n'
        path.write_text(_settings(plan, seat) + (standby if other is not seat else "") + tables, encoding="utf-8")
    return paths


def _locomotive_table(folder: Path, address: int, kind: str) -> str:
    declared = load_locomotive_type(kind)
    if kind.lower() not in BUILT_IN_TYPES:
        kind = f"type-{address}.toml"
        (folder / kind).write_bytes(tomli_w.dumps(declared.model_dump()).encode())
    entry = {"address": address, "name": f"{declared.name[:110]}-{address}", "type": kind.lower()}
    return "\n[[locomotives]]\n" + tomli_w.dumps(entry)


def _settings(plan: WaysidePlan, seat: Seat) -> str:
    return f"""\
# Paths count from this file's folder. After a change, run: mals wayside check {SETTINGS_NAME}
format = "mals-wayside"
version = {WAYSIDE_SETTINGS_VERSION}
name = "{seat.folder}"
yard = "yard.json"
state_file = "state.json"

[station]
own_interlocking = true  # False where the station's own interlocking sets the routes.

[field]
modbus = "{plan.modbus}"
map = "field.toml"

[link]
keys = "keys"

[[link.channels]]
kind = "udp"
listen = "{seat.udp}"

[[link.channels]]
kind = "mqtt"
broker = "{plan.broker}"
topic = "{plan.topic}"

[events]  # For the planning system. Leave the table out to publish nothing.
broker = "{plan.broker}"
topic = "mals"

[journal]
file = "journal.db"
retention_days = 400

[web]
host = "127.0.0.1"  # Any other needs certificate and private_key.
port = {seat.web_port}
"""
