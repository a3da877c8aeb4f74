"""A whole installation on one computer: the real daemons as child processes, and in this one all that is simulated."""

import asyncio
import signal
from collections import Counter
from collections.abc import AsyncIterator, Coroutine
from contextlib import AsyncExitStack, asynccontextmanager
from pathlib import Path
from typing import Any

from prometheus_client.parser import text_string_to_metric_families

from files.errors import InputError
from link.settings import MqttSettings, split_host_port
from onboard.daemon.settings import load_vehicle
from runtime.cycle import cancel_all
from runtime.settings import is_loopback
from sim.live.air import Air
from sim.live.daemons import Daemon
from sim.live.equipment import Equipment
from sim.live.servers import modbus_server, mqtt_broker
from sim.live.site import LOOPBACK, STAFF_CLIENT, SiteFiles
from sim.live.staff import Staff
from sim.run.scenario import Scenario
from sim.run.staging import Staging
from sim.wiring.radio import Radio
from wayside.daemon.settings import load_site

READY_WITHIN_S = 90.0


class DaemonFailed(Exception):
    """A daemon ended by itself, or never began to answer."""


class Installation:
    """The equipment listens where the site's settings look for it."""

    def __init__(
        self,
        scenario: Scenario,
        staging: Staging,
        files: SiteFiles,
        *,
        air_port: int | None = None,
        officers: bool = True,
        scratch: Path | None = None,
    ) -> None:
        self.staging, self.files = staging, files
        self.sites = [load_site(path) for path in files.servers]
        self.vehicles = {address: load_vehicle(path) for address, path in files.locomotives.items()}
        self.equipment = Equipment(staging.world, self.sites[0].field_map)
        self.servers = [
            Daemon("wayside", path, site.settings.web, scratch)
            for path, site in zip(files.servers, self.sites, strict=True)
        ]
        self.cabs = {
            a: Daemon("onboard", files.locomotives[a], v.settings.web, scratch) for a, v in self.vehicles.items()
        }
        self.token = (files.folder / f"{STAFF_CLIENT}.token").read_text().strip()
        self.staff = Staff(scenario, staging, self.servers, self.token, officers)
        channels = [channel for site in self.sites for channel in site.settings.link.channels]
        self._broker = next((channel.broker for channel in channels if isinstance(channel, MqttSettings)), None)
        self.air = None
        if air_port is not None and self._broker is not None:
            radio = Radio(self.cabs, staging.world.rng("radio"), staging.radio_traces)
            servers = [listen for channel in channels if (listen := getattr(channel, "listen", None))]
            self.air = Air(radio, self.cabs, self.equipment.clock_s, f"{LOOPBACK}:{air_port}", servers, self._broker)
        self._tasks: list[asyncio.Task[None]] = []
        self._earlier: Counter[str] = Counter()

    @property
    def daemons(self) -> list[Daemon]:
        return [*self.servers, *self.cabs.values()]

    @asynccontextmanager
    async def running(self, start_daemons: bool = True) -> AsyncIterator[None]:
        equipment, clock = self.equipment, self.equipment.clock_s
        async with AsyncExitStack() as stack:
            enter = stack.enter_async_context
            if self._broker is not None:
                await enter(mqtt_broker(*_local(*split_host_port(self._broker))))
            await enter(
                modbus_server(equipment.field, clock, *_local(*split_host_port(self.sites[0].settings.field.modbus)))
            )
            for address, vehicle in self.vehicles.items():
                modbus = _local(*split_host_port(vehicle.settings.locomotive.modbus))
                await enter(modbus_server(equipment.locomotives[address], clock, *modbus))
                await enter(equipment.receivers[address].serving(*_local(vehicle.source.place, vehicle.source.number)))
            jobs: list[Coroutine[Any, Any, None]] = [equipment.run(), self.staff.run(), self._apply_faults()]
            self._tasks = [asyncio.create_task(job) for job in jobs + ([self.air.run()] if self.air else [])]
            stack.push_async_callback(cancel_all, self._tasks)
            stack.push_async_callback(self._stop_daemons)
            for daemon in self.daemons if start_daemons else ():
                daemon.start()
            yield

    async def _stop_daemons(self) -> None:
        await asyncio.gather(*(daemon.stop() for daemon in self.daemons))

    def check(self) -> None:
        """Raises whatever has ended a part."""
        for task in self._tasks:
            if task.done():
                task.result()
        for daemon in self.daemons:
            if daemon.exit_status == 2:
                raise InputError(f"{daemon.name}: {daemon.last_words().removeprefix('mals: ')}")
            if daemon.exit_status is not None:
                raise DaemonFailed(f"{daemon.name} ended with status {daemon.exit_status}: {daemon.last_words()}")

    async def ready(self) -> None:
        """Waits until every daemon answers."""
        for daemon in self.daemons:
            give_up_s = self.equipment.clock_s() + READY_WITHIN_S
            while not (await daemon.ask("/health"))[0]:
                self.check()
                if self.equipment.clock_s() > give_up_s:
                    raise DaemonFailed(f"{daemon.name} did not answer within {READY_WITHIN_S:.0f} s")
                await asyncio.sleep(0.1)

    async def _apply_faults(self) -> None:
        """The world applies its own. Those of the radio and of the computers are applied here."""
        faults, begun, frozen = self.staging.world.faults, 0, set[Daemon]()
        active = None
        while True:
            if faults.active != active:
                active = faults.active
                if self.air is not None:
                    self.air.radio.set_faults(faults)
                hung = ("onboard-freeze", "locomotive-dead")
                wanted = {cab for address, cab in self.cabs.items() if any(faults.of(kind, address) for kind in hung)}
                wanted |= set(self.servers[:1] if faults.of("wayside-freeze") else ())
                for daemon in wanted ^ frozen:
                    daemon.signal(signal.SIGSTOP if daemon in wanted else signal.SIGCONT)
                frozen = wanted
            struck, begun = faults.begun[begun:], len(faults.begun)
            for fault in struck:
                if fault.kind == "onboard-restart":
                    await self._restart([cab for address, cab in self.cabs.items() if fault.hits("loco", address)])
                elif fault.kind == "wayside-restart":
                    await self._restart([s for s in self.servers if await _commands(s)] or self.servers[:1])
            await asyncio.sleep(0.05)

    async def _restart(self, daemons: list[Daemon]) -> None:
        for daemon in daemons:
            if daemon.is_ours:
                self._earlier.update(await _link_counts(daemon))
                daemon.kill()
                daemon.start()

    async def outcome(self) -> dict[str, Any]:
        """Breaks as the locomotives saw them, and frames as both ends did."""
        counts = self._earlier.copy()
        for daemon in self.daemons:
            daemon.signal(signal.SIGCONT)
            counts.update(await _link_counts(daemon))
        world = self.staging.world
        return {
            "link_breaks": counts[""],
            "frames": {channel.name: counts[channel.name] for channel in self.sites[0].settings.link.channels},
            "distance_m": round(self.equipment.distance_m, 2),
            "wagons_humped": world.ledger.wagons_humped,
            "incidents": [f"{violation.t_s} s: {violation.text}" for violation in world.findings.violations],
            "sim_time_s": world.now_s,
        }


def _local(host: str, port: int) -> tuple[str, int]:
    if not is_loopback(host):
        raise InputError(f"the site's settings name {host}, and simulated equipment listens on loopback only")
    return host, port


async def _commands(server: Daemon) -> bool:
    status, health = await server.ask("/health")
    return bool(status) and health["role"] == "commander"


async def _link_counts(daemon: Daemon) -> Counter[str]:
    """Frames by channel, and a locomotive's breaks under the empty name."""
    status, text = await daemon.ask("/metrics")
    counts: Counter[str] = Counter()
    for family in text_string_to_metric_families(text if status == 200 else ""):
        for sample in family.samples:
            if sample.name == "mals_link_breaks_total" and daemon.side == "onboard":
                counts[""] += round(sample.value)
            elif sample.name == "mals_link_frames_total" and sample.labels["outcome"] in ("accepted", "duplicate"):
                counts[sample.labels["channel"]] += round(sample.value)
    return counts
