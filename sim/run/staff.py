"""The people of a run, at the wayside server: officers, ground staff, arriving trains, and the scenario's commands."""

from collections.abc import Mapping
from typing import Any

from files.documents import validate
from files.errors import InputError
from files.quoting import quoted
from sim.people.console import Console, View
from sim.people.errands import Errands
from sim.people.ground import GroundStaff
from sim.people.maintainers import Maintainers
from sim.people.officers import Duty, Officers
from sim.people.recovery import Recovery
from sim.people.signaller import Signaller
from sim.run.post import Post
from sim.run.scenario import Scenario
from sim.run.staging import Arrival, Staging
from wayside.commands import COMMAND_TYPES, AnyCommand, Reply

_ROUND_TICKS = 10
_ARRIVALS_EVERY_TICKS = 1200


def parse_command(place: str, number: int, command: Mapping[str, Any]) -> AnyCommand:
    kind = command.get("kind")
    if not isinstance(kind, str) or kind not in COMMAND_TYPES:
        raise InputError(f"{place}: unknown kind {quoted(str(kind))}: use {', '.join(COMMAND_TYPES)}")
    model = COMMAND_TYPES[kind]
    signed = {"user": "scenario", **command, "id": f"scenario-{number}", "role": min(model.roles)}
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
        (timed.at_s, parse_command(scenario.place(f"commands[{n}]"), n, timed.command))
        for n, timed in enumerate(scenario.commands)
    ]
    return sorted(commands, key=lambda pair: pair[0])


def _errands_of(scenario: Scenario, console: Console) -> list[Errands]:
    for address, plan in enumerate(scenario.locomotives, start=1):
        for errand in plan.errands:
            place = scenario.place(f"locomotive {address}: errands")
            if parse_command(place, 0, {**errand, "locomotive": address}).kind not in ("couple", "go-to"):
                raise InputError(f"{place}: an errand is `couple` or `go-to`")
    return [
        Errands(address, [{k: v for k, v in errand.items() if k != "locomotive"} for errand in plan.errands], console)
        for address, plan in enumerate(scenario.locomotives, start=1)
        if plan.errands
    ]


class Staff:
    def __init__(self, scenario: Scenario, staging: Staging, post: Post) -> None:
        self._scenario, self._staging, self._post = scenario, staging, post
        self._world = world = staging.world
        duty = duty_of(scenario)
        self._officers = Officers(duty, world.rng("officers"))
        self.ground = GroundStaff(world)
        self.console = Console("duty officer", lambda: post.server.view(), post.command)
        self.errands = _errands_of(scenario, self.console)
        modes = {address: str(plan.mode) for address, plan in enumerate(scenario.locomotives, start=1)}
        self._recovery = Recovery(duty, modes, self.console, world.visit_cab) if scenario.recovery else None
        self._maintainers = Maintainers(world, self.console.look) if scenario.recovery else None
        self.signaller = None if scenario.wayside.own_interlocking else Signaller(world)
        self._timed = timetable_of(scenario)
        self.refusals: list[tuple[float, Reply]] = []
        """Of the scenario's own commands."""

    def announce_trains(self) -> None:
        for arrival in self._staging.arrivals:
            if arrival.plan.announced:
                self._announce(arrival)

    def _announce(self, arrival: Arrival) -> None:
        reply = self._post.command(self._officers.announce(arrival.track.id, arrival.listed))
        if not reply.accepted:
            raise InputError(f"{arrival.plan.file or arrival.listed.name}: {reply.text}")

    @property
    def has_commands_left(self) -> bool:
        return bool(self._timed)

    def act(self, may_restart: bool) -> None:
        now_s, post, is_round = self._world.now_s, self._post, self._world.ticks % _ROUND_TICKS == 0
        if self._maintainers and is_round:
            self._maintainers.act([alarm.at_s for alarm in post.alarms])
        if not post.is_up:
            return
        while self._timed and self._timed[0][0] <= now_s:
            if not (reply := post.command(self._timed.pop(0)[1])).accepted:
                self.refusals.append((now_s, reply))
        if self._officers.due(now_s) and not (self._recovery and self._recovery.is_starting_over):
            self._work_console(now_s, post.server.overview(), may_restart)
        if is_round:
            for confirmation in self.ground.act(post.server.requests):
                post.command(confirmation)
            if self._recovery:
                self._recovery.act(now_s)
        arrivals = self._scenario.arrivals
        if arrivals and self._world.ticks % _ARRIVALS_EVERY_TICKS == 100 and (free := post.server.free_tracks()):
            arrival = self._staging.next_arrival(arrivals, free)
            self._announce(arrival)
            self._staging.place_train(arrival)

    def _work_console(self, now_s: float, view: View, may_restart: bool) -> None:
        for command in self._officers.act(now_s, view, not may_restart):
            self._post.command(command)
        for errands in self.errands:
            errands.act(now_s, view)
        if self.signaller:
            self.signaller.act(view)
        if self._recovery and not view["trains"]:
            # The papers of a train that is still standing on its track are still on the desk.
            for arrival, train in zip(self._staging.arrivals, self._world.ledger.trains, strict=False):
                if arrival.plan.announced and not train.gone and train.vehicles[0] in self._world.ledger.shod:
                    self._post.command(self._officers.announce(arrival.track.id, arrival.listed))
