"""The people of a run, at the wayside server: officers, ground staff, arriving trains, and the scenario's commands."""

from collections.abc import Callable

from files.documents import validate
from files.errors import InputError
from files.quoting import quoted
from sim.checks.cuts import Fence
from sim.people.ground import GroundStaff
from sim.people.officers import Duty, Officers
from sim.run.post import Post
from sim.run.scenario import Scenario, TimedCommand
from sim.run.staging import Arrival, Stage
from wayside.commands import COMMAND_TYPES, AnyCommand, ConsentFence, RemoveFence, Reply, Restart

_ROUND_TICKS = 10
_ARRIVALS_EVERY_TICKS = 1200


def parse_command(place: str, number: int, timed: TimedCommand) -> AnyCommand:
    kind = timed.command.get("kind")
    if not isinstance(kind, str) or kind not in COMMAND_TYPES:
        raise InputError(f"{place}: unknown kind {quoted(str(kind))}: use {', '.join(COMMAND_TYPES)}")
    model = COMMAND_TYPES[kind]
    signed = {**timed.command, "id": f"scenario-{number}", "user": "scenario", "role": min(model.roles)}
    return validate(signed, place, model)  # type: ignore[return-value]


def duty_of(scenario: Scenario) -> Duty:
    works = list(enumerate((plan.work for plan in scenario.locomotives), start=1))
    return Duty(
        hump_locomotives=tuple(address for address, work in works if work == "hump"),
        shunters=tuple(address for address, work in works if work == "shunt"),
        hump_speed_kmh=None if scenario.hump_speed_kmh == "planned" else scenario.hump_speed_kmh,
        mode=None,
        keep_working=scenario.arrivals is not None,
    )


def timetable_of(scenario: Scenario) -> list[tuple[float, AnyCommand]]:
    """The scenario's own commands with their times, earliest first."""
    commands = [
        (timed.at_s, parse_command(scenario.place(f"commands[{n}]"), n, timed))
        for n, timed in enumerate(scenario.commands)
    ]
    return sorted(commands, key=lambda pair: pair[0])


class Staff:
    def __init__(self, scenario: Scenario, stage: Stage, post: Post, restarted: Callable[[int], None]) -> None:
        self._scenario, self._stage, self._post, self._restarted = scenario, stage, post, restarted
        self._world = stage.world
        self._officers = Officers(duty_of(scenario), self._world.rng("officers"))
        self._ground = GroundStaff(self._world)
        self._timed = timetable_of(scenario)
        self.fences: list[Fence] = []
        self.refusals: list[tuple[float, Reply]] = []
        """Of the scenario's own commands."""
        for arrival in stage.arrivals:
            self._announce(arrival)

    def _announce(self, arrival: Arrival) -> None:
        reply = self._post.command(self._officers.announce(arrival.track.id, arrival.listed))
        if not reply.accepted:
            raise InputError(f"{arrival.plan.file or arrival.listed.name}: {reply.text}")

    @property
    def has_commands_left(self) -> bool:
        return bool(self._timed)

    def act(self, may_restart: bool) -> None:
        now_s, server = self._world.now_s, self._post.server
        while self._timed and self._timed[0][0] <= now_s:
            if not (reply := self._give(self._timed.pop(0)[1])).accepted:
                self.refusals.append((now_s, reply))
        if self._officers.due(now_s):
            for command in self._officers.act(now_s, server.overview(), not may_restart):
                self._give(command)
        if self._world.ticks % _ROUND_TICKS == 0:
            for confirmation in self._ground.act(server.requests):
                self._give(confirmation)
        arrivals = self._scenario.arrivals
        if arrivals and self._world.ticks % _ARRIVALS_EVERY_TICKS == 100 and (free := server.free_tracks()):
            arrival = self._stage.next_arrival(arrivals, free)
            self._announce(arrival)
            self._stage.place_train(arrival)

    def _give(self, command: AnyCommand) -> Reply:
        reply = self._post.command(command)
        if reply.accepted and isinstance(command, Restart):
            self._restarted(command.locomotive)
        elif reply.accepted and isinstance(command, ConsentFence):
            self.fences.append(Fence(command.track, self._world.now_s))
        elif reply.accepted and isinstance(command, RemoveFence):
            for fence in (fence for fence in self.fences if fence.track == command.track):
                fence.to_s = min(fence.to_s, self._world.now_s)
        return reply
