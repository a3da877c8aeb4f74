"""Kills both real daemons at random moments while commands flow, and checks their journals after every kill."""

import argparse
import asyncio
import random
import tempfile
import time
from dataclasses import dataclass, field
from pathlib import Path

from benchmarks.standby import command, in_command, until, view_of
from journal.reader import Reader
from journal.records import Stream
from journal.verify import verify
from onboard.daemon.replay import Replay, replay
from runtime.cycle import cancel_all
from sim.live.session import SHORT_RUN, Options, installed


@dataclass
class Findings:
    kills: int = 0
    faults: list = field(default_factory=list)
    lost_s: list = field(default_factory=list)
    acknowledged: int = 0
    commands_lost: int = 0
    limits_lost: int = 0
    distance_m: float = 0.0
    replayed: Replay | None = None


class Officer:
    """Lowers and raises one speed limit without pause, and remembers what was acknowledged."""

    def __init__(self, site):
        self._site = site
        self.section = next(track.id for track in site.staging.graph.yard.tracks if track.kind == "siding")
        self.acknowledged = set()
        self.possible_kmh = {None}
        self._given = 0

    async def work(self):
        while True:
            self._given += 1
            speed_kmh = (30 + self._given % 500) / 10
            self.possible_kmh.add(speed_kmh)
            receipt = await command(
                self._site, self._site.servers[0], "limit-speed", section=self.section, speed_kmh=speed_kmh
            )
            if receipt and receipt["accepted"] and receipt["recorded"]:
                self.acknowledged.add(receipt["id"])
                self.possible_kmh = {speed_kmh}
            await asyncio.sleep(0.05)


def inspect(found, daemon, killed_at_s):
    path = daemon.config.with_name("journal.db")
    if not (verdict := verify(path)).whole:
        found.faults.append(verdict.fault)
    if killed_at_s is not None:
        with Reader(path) as reader:
            found.lost_s.append(killed_at_s - reader.span()[1])


async def drill(folder, kills, longest_s, seed):
    rng, found = random.Random(seed), Findings()
    with installed(SHORT_RUN, Options(small_yard=True, folder=folder)) as site:
        officer, server = Officer(site), site.servers[0]
        async with site.running():
            for round_number in range(kills):
                began_s = time.monotonic()
                await site.ready()
                start_up_s = time.monotonic() - began_s
                await until(lambda: in_command(server), "command")
                limit_kmh = (await view_of(site, server))["speed_limits_kmh"].get(officer.section)
                found.limits_lost += limit_kmh not in officer.possible_kmh
                working = asyncio.create_task(officer.work())
                await asyncio.sleep(rng.uniform(1.0, longest_s))
                moments_s = {}
                for daemon in site.daemons:
                    moments_s[daemon] = time.time()
                    daemon.kill()
                await cancel_all([working])
                found.kills += 1
                for daemon in site.daemons:
                    await asyncio.to_thread(inspect, found, daemon, moments_s[daemon])
                if round_number % 10 == 9:
                    await kill_while_starting(site, found, rng.uniform(0.6, 1.0) * start_up_s)
                for daemon in site.daemons if round_number + 1 < kills else ():
                    daemon.start()
        found.distance_m = site.equipment.distance_m
        with Reader(server.config.with_name("journal.db")) as reader:
            records = reader.records(streams=[Stream.EVENT])
            recorded = {record.data["arguments"]["id"] for record in records if record.kind == "command"}
        found.acknowledged, found.commands_lost = len(officer.acknowledged), len(officer.acknowledged - recorded)
        found.replayed = replay(site.cabs[1].config.with_name("journal.db"))
    return found


async def kill_while_starting(site, found, after_s):
    for daemon in site.daemons:
        daemon.start()
    await asyncio.sleep(after_s)
    for daemon in site.daemons:
        daemon.kill()
        await asyncio.to_thread(inspect, found, daemon, None)
    found.kills += 1


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=100, help="of each running daemon; a tenth more hit the start-up")
    parser.add_argument("--longest", type=float, default=15.0, help="the longest life, in seconds")
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        found = asyncio.run(drill(Path(scratch), options.kills, options.longest, options.seed))
    lost_s, replayed = sorted(found.lost_s), found.replayed
    print(f"{found.kills} kills of each daemon; journals that did not verify: {found.faults or 'none'}")
    print(f"lost at a kill: median {lost_s[len(lost_s) // 2]:.2f} s, worst {lost_s[-1]:.2f} s (target 1 s)")
    print(f"acknowledged commands: {found.acknowledged}, of which lost: {found.commands_lost}")
    print(f"restarts that lost the last acknowledged speed limit: {found.limits_lost}")
    print(f"replayed {replayed.decisions} decisions of {replayed.runs} runs over {found.distance_m:.0f} m; ", end="")
    print(f"skipped: {replayed.skipped}; first difference: {replayed.difference}")


if __name__ == "__main__":
    main()
