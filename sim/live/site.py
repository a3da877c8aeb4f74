"""Lays out a whole site in one folder, for `mals init` and `mals live`. Every address in it is on loopback."""

import random
import shutil
import socket
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from files.errors import InputError
from link.keys.folder import key_path
from onboard.daemon.template import OnboardPlan, write_onboard
from sim.live.users import write_users
from wayside.daemon.settings import ClientRole
from wayside.daemon.template import Seat, WaysidePlan, write_wayside
from yard.model import Yard

LOOPBACK = "127.0.0.1"
STAFF_CLIENT = "simulated-staff"
AIR_TOPIC = "mals/air"
_STAFF_ROLES: tuple[ClientRole, ...] = ("station-master", "hump-master", "maintainer")
_SIMULATED_LATENCY_S = 0.2


@dataclass(frozen=True, slots=True)
class Ports:
    """Those that come several times are by server, or by locomotive."""

    broker: int = 1883
    field: int = 5020
    udp: Sequence[int] = (4700, 4701)
    standby: Sequence[int] = (4710, 4711)
    console: Sequence[int] = (8080, 8081)
    cab: Sequence[int] = range(8101, 8200)
    locomotive: Sequence[int] = range(5101, 5200)
    receiver: Sequence[int] = range(5201, 5300)
    air: int | None = None
    """Where a simulated radio takes the locomotives' datagrams. Without it they go straight to the servers."""

    @classmethod
    def free(cls, locomotives: int, console: int | None = None) -> "Ports":
        with ExitStack() as probes:
            found = (port for port in _free_ports(probes) if port != console)

            def some(count: int) -> list[int]:
                return [next(found) for _ in range(count)]

            consoles = [console or next(found), next(found)]
            each = (some(locomotives), some(locomotives), some(locomotives))
            return cls(next(found), next(found), some(2), some(2), consoles, *each, air=next(found))


def free_port(but: Sequence[int]) -> int:
    """`but` are ports that will be taken soon."""
    with ExitStack() as probes:
        return next(port for port in _free_ports(probes) if port not in but)


def _free_ports(probes: ExitStack) -> Iterator[int]:
    """Free for TCP and UDP alike, and below the range from which outgoing connections take theirs."""
    for port in random.SystemRandom().sample(range(20_000, 32_000), 12_000):
        try:
            for kind in (socket.SOCK_STREAM, socket.SOCK_DGRAM):
                probes.enter_context(socket.socket(socket.AF_INET, kind)).bind((LOOPBACK, port))
        except OSError:
            continue
        yield port


@dataclass(frozen=True, slots=True)
class SitePlan:
    yard: Yard
    types: Sequence[str]
    """Of the locomotives, which get the addresses 1, 2, 3."""
    ports: Ports = field(default_factory=Ports)
    standby: bool = False
    start_modes: Sequence[str] | None = None
    simulated: bool = False
    """For simulated equipment: its staff get a token that may give every command, and the pages get users."""


@dataclass(frozen=True, slots=True)
class SiteFiles:
    folder: Path
    servers: Sequence[Path]
    locomotives: Mapping[int, Path]


def _at(port: int) -> str:
    return f"{LOOPBACK}:{port}"


def write_site(folder: Path, plan: SitePlan) -> SiteFiles:
    ports, names = plan.ports, ("wayside", "standby")[: 1 + plan.standby]
    seats = tuple(
        Seat(name, _at(ports.udp[n]), ports.console[n], _at(ports.standby[n])) for n, name in enumerate(names)
    )
    clients: dict[str, tuple[ClientRole, ...]] = {"planning": ("planner",)}
    if plan.simulated:
        clients[STAFF_CLIENT] = _STAFF_ROLES
    types = dict(enumerate(plan.types, start=1))
    servers = write_wayside(
        folder, WaysidePlan(types, seats, _at(ports.broker), _at(ports.field), clients=clients), plan.yard
    )
    locomotives = {}
    for place, (address, kind) in enumerate(types.items()):
        onboard = OnboardPlan(
            kind,
            servers=tuple(seat.udp for seat in seats) if ports.air is None else (_at(ports.air),),
            broker=_at(ports.broker),
            modbus=_at(ports.locomotive[place]),
            receiver=f"tcp://{_at(ports.receiver[place])}",
            web_port=ports.cab[place],
            topic="mals" if ports.air is None else AIR_TOPIC,
            start_mode=plan.start_modes[place] if plan.start_modes else "manual",
            latency_s=_SIMULATED_LATENCY_S if plan.simulated else 0.1,
        )
        home = servers[0].parent
        key_file = key_path(home / "keys", address)
        locomotives[address] = write_onboard(folder / f"locomotive-{address}", onboard, home / "yard.json", key_file)
    if plan.simulated:
        write_users(folder, (path.parent for path in (*servers, *locomotives.values())))
    return SiteFiles(folder, servers, locomotives)


def find_site(folder: Path) -> SiteFiles:
    """The settings files of a site that `write_site` laid out."""
    servers = [folder / "wayside" / "wayside.toml", *folder.glob("standby/wayside.toml")]
    count = len(list(folder.glob("locomotive-*/onboard.toml")))
    return SiteFiles(
        folder, servers, {n: folder / f"locomotive-{n}" / "onboard.toml" for n in range(1, max(count, 1) + 1)}
    )


@contextmanager
def new_folder(folder: Path) -> Iterator[Path]:
    """Makes a private folder, or takes an empty one. If the block fails, what it wrote there is removed."""
    existed = folder.exists()
    if existed and (not folder.is_dir() or any(folder.iterdir())):
        raise InputError(f"{folder}: this exists and is not an empty folder; nothing is overwritten, so name a new one")
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    try:
        yield folder.absolute()
    except BaseException:
        for path in folder.iterdir():
            shutil.rmtree(path) if path.is_dir() else path.unlink()
        if not existed:
            folder.rmdir()
        raise
