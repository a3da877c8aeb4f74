"""Simulated officers and ground staff, who work the real daemon through its HTTP API."""

import asyncio
import secrets
from collections.abc import Sequence
from typing import Any

from pydantic import TypeAdapter

from files.errors import InputError
from sim.live.daemons import Daemon
from sim.people.ground import GroundStaff
from sim.people.officers import Officers
from sim.run.scenario import Scenario
from sim.run.staff import duty_of, timetable_of
from sim.run.staging import Arrival, Staging
from wayside.commands import AnyCommand
from wayside.interface import Request

_ROUND_S = 0.25
_ARRIVALS_EVERY_S = 120.0
_REQUESTS = TypeAdapter(list[Request])


class Staff:
    def __init__(
        self, scenario: Scenario, staging: Staging, servers: Sequence[Daemon], token: str, officers: bool
    ) -> None:
        self.on_duty = officers
        """Whether the officers work. The ground staff always do."""
        self.view: dict[str, Any] | None = None
        self._scenario, self._staging, self._servers, self._token = scenario, staging, list(servers), token
        self._officers = Officers(duty_of(scenario), staging.world.rng("officers"))
        self._ground = GroundStaff(staging.world)
        self._unannounced = list(staging.arrivals)
        self._timed = timetable_of(scenario)
        self._arrival_due_s = _ARRIVALS_EVERY_S
        # The server remembers ids across restarts, and a site may be used again.
        self._id_prefix = secrets.token_hex(4)

    async def run(self) -> None:
        while True:
            await asyncio.sleep(_ROUND_S)
            status, state = await self._servers[0].ask("/api/v1/state", self._token, timeout_s=1.0)
            self.view = state["view"] if status == 200 else None
            if self.view is None:
                self._servers.reverse()
            else:
                await self._work(self.view)

    async def _work(self, view: dict[str, Any]) -> None:
        world, scenario = self._staging.world, self._scenario
        for confirmation in self._ground.act(_REQUESTS.validate_python(view["requests"])):
            await self.give(confirmation)
        while self._timed and self._timed[0][0] <= world.now_s:
            await self.give(self._timed.pop(0)[1])
        if not self.on_duty:
            return
        if self._unannounced and await self._announce(self._unannounced[0]):
            del self._unannounced[0]
        elif self._officers.due(world.now_s):
            for command in self._officers.act(world.now_s, view, bool(world.faults.active)):
                await self.give(command)
        if scenario.arrivals and world.now_s >= self._arrival_due_s and view["free_tracks"]:
            self._arrival_due_s = world.now_s + _ARRIVALS_EVERY_S
            arrival = self._staging.next_arrival(scenario.arrivals, view["free_tracks"])
            if await self._announce(arrival):
                self._staging.place_train(arrival)

    async def _announce(self, arrival: Arrival) -> bool:
        status, receipt = await self.give(self._officers.announce(arrival.track.id, arrival.listed))
        if status == 409 and receipt["code"] not in ("track-in-use", "field-stale"):
            raise InputError(f"{arrival.plan.file or arrival.listed.name}: {receipt['text']}")
        return status == 200 or (status == 409 and receipt["code"] == "track-in-use")

    async def give(self, command: AnyCommand) -> tuple[int, Any]:
        fields = command.model_dump(mode="json") | {"id": f"{self._id_prefix}-{command.id}"[:80]}
        return await self._servers[0].ask("/api/v1/commands", self._token, fields)
