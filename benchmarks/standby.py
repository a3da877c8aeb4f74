"""Kills, splits and freezes real wayside servers, and watches the radio and the field for two commanders."""

import argparse
import asyncio
import signal
import tempfile
import time
from contextlib import AsyncExitStack, suppress
from dataclasses import dataclass, field
from itertools import count, groupby
from pathlib import Path

from link.settings import split_host_port
from sim.live.session import SHORT_RUN, Options, installed
from sim.live.site import LOOPBACK

_IDS = count()


class Cable:
    """A TCP connection that can be cut without either end being told."""

    def __init__(self, target):
        self.target, self.cut = target, False

    async def plug(self, stack):
        server = await asyncio.start_server(self._carry, LOOPBACK, 0)
        stack.callback(server.close)
        return f"{LOOPBACK}:{server.sockets[0].getsockname()[1]}"

    async def _carry(self, reader, writer):
        with suppress(OSError, asyncio.CancelledError):
            far_reader, far_writer = await asyncio.open_connection(*split_host_port(self.target))
            await asyncio.gather(self._pump(reader, far_writer), self._pump(far_reader, writer))
        writer.close()

    async def _pump(self, reader, writer):
        try:
            while data := await reader.read(65_536):
                if not self.cut:
                    writer.write(data)
        finally:
            writer.close()


@dataclass
class Findings:
    takeovers_s: dict = field(default_factory=dict)
    braked_after_s: float = 0.0
    stop_reason: str = ""
    moved_while_latched_m: float = 0.0
    restrictions_kept: bool = False
    returned_as: str = ""
    commanders_when_split: int = 0
    doubt_reported: bool = False
    stopped_in_doubt: bool = False
    radio_speakers: list = field(default_factory=list)
    """Each run of frames from one server. More of them than takeovers would mean that two spoke in turn."""
    terms: int = 0
    wagons_humped: int = 0
    incidents: list = field(default_factory=list)


async def until(condition, what, within_s=60.0):
    give_up_s = time.monotonic() + within_s
    while not (result := await answer if asyncio.iscoroutine(answer := condition()) else answer):
        if time.monotonic() > give_up_s:
            raise TimeoutError(f"waited {within_s:.0f} s for {what}")
        await asyncio.sleep(0.03)
    return result


async def health(server):
    return (await server.ask("/health", timeout_s=1.0))[1] or {"role": None, "conditions": []}


async def in_command(server):
    return (await health(server))["role"] == "commander"


async def view_of(site, server):
    async def view():
        return ((await server.ask("/api/v1/state", site.token))[1] or {}).get("view")

    return await until(view, "a view")


async def command(site, server, kind, **fields):
    body = {"kind": kind, "id": f"drill-{next(_IDS)}", "role": "station-master", **fields}
    return (await server.ask("/api/v1/commands", site.token, body))[1]


async def insist(site, server, kind, **fields):
    """On an overloaded machine a server may be out of command for a moment."""

    async def acknowledged():
        receipt = await command(site, server, kind, **fields)
        return receipt and receipt["accepted"] and receipt["recorded"]

    await until(acknowledged, f"{kind} to be acknowledged")


async def wire(site, stack):
    """Puts a cable between each server and the field, and between each and the other."""
    cables = {}
    for server, loaded in zip(site.servers, site.sites, strict=True):
        text = server.config.read_text()
        for key, target in (("modbus", loaded.settings.field.modbus), ("peer", loaded.settings.standby.peer)):
            cables[server, key] = Cable(target)
            text = text.replace(f'{key} = "{target}"', f'{key} = "{await cables[server, key].plug(stack)}"')
        server.config.write_text(text)
    return cables


async def take_over(found, name, other):
    began_s = time.monotonic()
    await until(lambda: in_command(other), f"the takeover after a {name}")
    found.takeovers_s[name] = time.monotonic() - began_s


async def kill(site, found, active, other):
    locomotive, sections = site.staging.world.locomotives[1], site.staging.graph.tracks
    closed, limited = [track.id for track in sections.values() if track.kind == "siding"][:2]
    await insist(site, active, "close-section", section=closed)
    await insist(site, active, "limit-speed", section=limited, speed_kmh=7)
    site.staff.on_duty = False
    active.kill()
    killed_s = time.monotonic()
    await take_over(found, "kill", other)
    await until(lambda: not locomotive.obeying.notch and locomotive.obeying.train_brake, "the brake")
    found.braked_after_s = time.monotonic() - killed_s
    active.start()
    await until(lambda: abs(locomotive.speed_mps) < 0.01, "a standstill", 120)
    stood_at_m = site.equipment.distance_m

    async def returned():
        return (await health(active))["role"]

    await until(returned, "the old server")
    await asyncio.sleep(2.5)
    found.returned_as = await returned()
    view = await view_of(site, other)
    found.restrictions_kept = closed in view["closed"] and view["speed_limits_kmh"] == {limited: 7}
    found.stop_reason = view["locomotives"][0]["stop_reason"]
    found.moved_while_latched_m = site.equipment.distance_m - stood_at_m


async def split(site, found, cables, active, other):
    cables[active, "peer"].cut = cables[other, "peer"].cut = True

    async def missed():
        return "standby-missing" in (await health(other))["conditions"]

    await until(missed, "the split to be noticed")
    found.commanders_when_split = await in_command(active) + await in_command(other)
    await insist(site, active, "limit-speed", section=site.staging.graph.yard.sections[0].id, speed_kmh=5)
    # It goes on running, with its radio, and hears of no takeover.
    cables[active, "modbus"].cut = True
    await take_over(found, "split", other)
    await asyncio.sleep(2.5)
    found.doubt_reported = "state-in-doubt" in (await health(other))["conditions"]
    found.stopped_in_doubt = (await view_of(site, other))["locomotives"][0]["stopped_by_officer"]
    for cable in cables.values():
        cable.cut = False

    async def healed():
        return not {"standby-missing", "field-silent"} & set((await health(active))["conditions"])

    await until(healed, "the cables to work again")


async def drill(folder, humping):
    found, speakers = Findings(), []
    with installed(SHORT_RUN, Options(standby=True, small_yard=True, folder=folder)) as site:
        world = site.staging.world
        site.air.overhear = speakers.append
        async with AsyncExitStack() as stack:
            cables = await wire(site, stack)
            await stack.enter_async_context(site.running())
            await site.ready()
            if humping:
                await until(lambda: world.ledger.wagons_humped, "the first cut", 600)
            else:
                await until(lambda: abs(world.locomotives[1].speed_mps) > 0.2, "movement", 90)
            first, second = site.servers if await in_command(site.servers[0]) else site.servers[::-1]
            await kill(site, found, first, second)
            if humping:
                site.staff.on_duty = True
                await until(lambda: site.staff.view and not site.staff.view["trains"], "the last cut", 300)
                site.staff.on_duty = False
            await split(site, found, cables, second, first)
            first.signal(signal.SIGSTOP)
            await take_over(found, "freeze", second)
            await asyncio.sleep(1.5)
            first.signal(signal.SIGCONT)
            await asyncio.sleep(1.5)
            second.signal(signal.SIGTERM)
            await take_over(found, "clean stop", first)
            await asyncio.sleep(1.5)
            found.terms = site.equipment.field.term
    found.radio_speakers = [speaker for speaker, _ in groupby(speakers)]
    found.wagons_humped, found.incidents = world.ledger.wagons_humped, world.findings.violations
    return found


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="kill at the first movement, and not in mid-humping")
    parser.add_argument("--folder", type=Path, help="keep the logs and journals here")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        found = asyncio.run(drill(options.folder or Path(scratch), humping=not options.quick))
    for name, seconds in found.takeovers_s.items():
        print(f"the other server had command {seconds:.2f} s after a {name} (target 2 s)")
    print(f"after the kill: braked within {found.braked_after_s:.2f} s, latched for {found.stop_reason!r}, ", end="")
    print(f"then moved {found.moved_while_latched_m:.2f} m; restrictions kept: {found.restrictions_kept}")
    print(f"the old server came back as: {found.returned_as}; commanders when split: {found.commanders_when_split}")
    print(
        f"a takeover with a stale state was reported: {found.doubt_reported}, and stopped all: {found.stopped_in_doubt}"
    )
    print(f"lease terms: {found.terms}; runs of one server's frames on the radio: {len(found.radio_speakers)}")
    print(f"wagons humped: {found.wagons_humped}; incidents: {found.incidents or 'none'}")


if __name__ == "__main__":
    main()
