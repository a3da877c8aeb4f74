"""Takes every command: checks the role, sees that it is carried out once, and answers."""

import zlib

from wayside import commands
from wayside.commanding import locomotives, routes
from wayside.commands import AnyCommand, Reply
from wayside.dispatch.dispatcher import Dispatcher
from wayside.dispatch.states import Outcome
from wayside.dispatch.station import Station
from wayside.events.messages import Refusal
from wayside.hump.model import HumpRefusal
from wayside.interface import RequestKind
from wayside.safety.shoes import ShoeRefused
from yard.model import Aspect
from yard.units import mps

MOST_REMEMBERED = 1000


def accepted(command_id: str, **params: int) -> Reply:
    return Reply(id=command_id, accepted=True, code="ok", text="Accepted", params=dict(params))


class CommandHandler:
    def __init__(self, station: Station, dispatcher: Dispatcher) -> None:
        self._station, self._dispatcher = station, dispatcher
        self.done: dict[str, tuple[int, Reply]] = {}
        """By id: a checksum of each accepted command, and its reply."""
        self._refused: dict[str, tuple[int, Reply]] = {}
        """Apart from `done`, so that no flood of refused commands makes the server forget an accepted one."""

    def take(self, now_s: float, command: AnyCommand) -> Reply:
        station, checksum = self._station, _checksum(command)
        earlier = self.done.get(command.id) or self._refused.get(command.id)
        if earlier is not None and earlier[0] == checksum:
            return earlier[1].model_copy(update={"repeated": True})
        try:
            if earlier is not None:
                raise Refusal("id-reused")
            if command.role not in command.roles:
                raise Refusal("not-allowed", role=command.role.value)
            route = self._carry_out(now_s, command)
        except Refusal as refusal:
            reply = Reply(id=command.id, accepted=False, code=refusal.code, text=str(refusal), params=refusal.params)
            station.log.event("command-refused", user=command.user, kind=command.kind, reason=reply.text)
        else:
            reply = accepted(command.id) if route is None else accepted(command.id, route=route)
            station.log.event("command", user=command.user, kind=command.kind)
            station.revision += 1
            for engine in station.engines.values():
                engine.go(Outcome.NEW_ORDERS)
        if earlier is None:
            memory = self.done if reply.accepted else self._refused
            memory[command.id] = checksum, reply
            if len(memory) > MOST_REMEMBERED:
                del memory[next(iter(memory))]
        return reply

    def _carry_out(self, now_s: float, command: AnyCommand) -> int | None:
        if isinstance(command, commands.RouteCommand):
            return routes.carry_out(self._station, now_s, command)
        try:
            if isinstance(command, commands.LocomotiveCommand):
                locomotives.carry_out(self._station, self._dispatcher, command)
            elif isinstance(command, commands.HumpCommand):
                self._hump(command)
            elif isinstance(command, commands.ShoeCommand):
                self._shoes(now_s, command)
            else:
                self._general(command)
        except HumpRefusal as refusal:
            raise Refusal("hump", reason=str(refusal)) from None
        except ShoeRefused as refusal:
            raise Refusal("shoes", reason=str(refusal), cause=refusal.code, **refusal.parameters) from None
        return None

    def _hump(self, command: commands.HumpCommand) -> None:
        hump = self._station.hump
        if hump is None:
            raise Refusal("no-hump")
        match command:
            case commands.CloseHumpSignal():
                hump.set_signal(Aspect.STOP)
            case commands.SetHumpSignal():
                hump.set_signal(command.aspect)
            case commands.SetTempo():
                hump.set_tempo(command.tempo)
            case commands.SetHumpSpeed():
                hump.set_constant_speed(None if command.speed_kmh is None else mps(command.speed_kmh))
            case commands.SetRoutingMode():
                hump.set_routing_mode(command.mode)
            case commands.TypeTracks():
                hump.type_tracks(command.tracks)
            case commands.Reroute():
                hump.reroute(command.cut, command.track)
            case commands.ThrowHumpSwitch():
                hump.throw_switch(command.switch, command.position)
            case commands.SetRetarder():
                hump.set_retarder(command.retarder, command.step)
            case commands.ReturnRetarder():
                hump.return_retarder(command.retarder)
            case commands.RequestFence():
                hump.request_fence(command.track)
            case commands.ConsentFence():
                hump.consent_fence(command.track)
            case commands.RemoveFence():
                hump.remove_fence(command.track)

    def _shoes(self, now_s: float, command: commands.ShoeCommand) -> None:
        register = self._station.shoes
        match command:
            case commands.ReportShoesPlaced():
                register.report_placed(command.shoes, command.track, command.user, now_s)
            case commands.ConfirmShoesPlaced():
                register.confirm_placed(command.shoes, command.user, now_s)
            case commands.ReportShoesRemoved():
                register.report_removed(command.shoes, command.user, now_s)
            case commands.ConfirmShoesRemoved():
                register.confirm_removed(command.shoes, command.user)

    def _general(self, command: commands.StationCommand) -> None:
        station = self._station
        match command:
            case commands.AnnounceTrain():
                self._dispatcher.arrivals.announce(command.track, command.train)
            case commands.WithdrawTrain():
                self._withdraw(command.track)
            case commands.LimitSpeed():
                section = self._section(command.section)
                station.limits_mps.pop(section, None)
                if command.speed_kmh is not None:
                    station.limits_mps[section] = mps(command.speed_kmh)
            case commands.CloseSection():
                station.closed.add(self._section(command.section))
                station.interlocking.touch()
            case commands.OpenSection():
                station.open(self._section(command.section))
            case commands.ConfirmRequest():
                self._confirm(command.request)
            case commands.AcknowledgeAlarm():
                station.log.acknowledge(command.alarm)

    def _section(self, name: str) -> int:
        if name not in self._station.graph.section_index:
            raise Refusal("unknown-section", section=name)
        return self._station.graph.section_index[name]

    def _withdraw(self, track: str) -> None:
        station, train = self._station, self._station.waiting_train(track)
        if train is None:
            raise Refusal("no-train", track=track)
        if train.locomotive is not None:
            raise Refusal("train-taken", locomotive=station.engines[train.locomotive].name, track=track)
        del station.trains[train.id]

    def _confirm(self, number: int) -> None:
        station, request = self._station, self._station.requests.find(number)
        if request.kind is RequestKind.UNSECURE and request.track and station.shoes.on_track(request.track):
            raise Refusal("shoes-in-place", track=request.track)
        station.requests.confirm(request)
        engine = None if request.locomotive is None else station.engines.get(request.locomotive)
        if engine is None or (train := engine.train) is None:
            return
        if request.kind is RequestKind.UNSECURE:
            train.secured, engine.request = False, None
        elif request.kind in (RequestKind.CONNECT_AIR, RequestKind.BLEED_AIR):
            train.air_brakes = request.kind is RequestKind.CONNECT_AIR


def _checksum(command: AnyCommand) -> int:
    """Sets of marks have no fixed order, so of a train only the name counts."""
    train = command.train.name if isinstance(command, commands.AnnounceTrain) else ""
    return zlib.crc32((command.model_dump_json(exclude={"train"}) + train).encode(errors="replace"))
