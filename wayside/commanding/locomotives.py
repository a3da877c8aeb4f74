"""Commands to locomotives."""

from link.telegrams.model import Mode, Report, StopReason
from wayside import commands
from wayside.dispatch.dispatcher import Dispatcher
from wayside.dispatch.model import Destination, Engine, Train
from wayside.dispatch.reports import reason_words
from wayside.dispatch.states import Cue, Outcome, State
from wayside.dispatch.station import Station
from wayside.dispatch.writing_off import has_surely_stopped, write_off
from wayside.events.messages import Refusal
from yard.model import Aspect

_OFFICERS_CHANGES = {(Mode.MANUAL, Mode.DRIVERLESS), (Mode.AUTOMATIC, Mode.DRIVERLESS), (Mode.DRIVERLESS, Mode.MANUAL)}


def carry_out(station: Station, dispatcher: Dispatcher, command: commands.LocomotiveCommand) -> None:
    if isinstance(command, commands.StopAll):
        for each in station.engines.values():
            each.stop()
        if station.hump is not None:
            station.hump.set_signal(Aspect.STOP)
        return
    engine = station.engines.get(command.locomotive)
    if engine is None:
        raise Refusal("unknown-locomotive", address=command.locomotive)
    match command:
        case commands.Stop():
            engine.stop()
        case commands.Restart():
            if station.log.is_active("stopped-in-cab", engine.address) and not engine.stopped:
                raise Refusal("restart-in-cab", locomotive=engine.name)
            _restart(engine, command.latch_id)
        case commands.SetMode():
            _set_mode(engine, Mode[command.mode.upper()])
        case commands.Start():
            _need_free(dispatcher, engine)
            if engine.holding and not station.topology.below_crest.isdisjoint(engine.holding.body()):
                raise Refusal("hump-territory", name=station.whereabouts(engine))
            engine.start_toward = 1 if command.direction == "forward" else -1
            engine.working = False
        case commands.GoTo():
            _go_to(station, dispatcher, engine, command)
        case commands.Couple():
            _take_train(station, dispatcher, engine, command.track, to_hump=False)
        case commands.Uncouple():
            _uncouple(station, dispatcher, engine)
        case commands.StartWork():
            _start_work(station, dispatcher, engine, command.track)
        case commands.CancelWork():
            engine.cancel_work()
        case commands.WriteOff():
            if not has_surely_stopped(station, engine):
                raise Refusal(
                    "not-silent", locomotive=engine.name, seconds=round(station.settings.artificial_release_s)
                )
            write_off(station, dispatcher.pushing, engine)


def _need_link(engine: Engine) -> Report:
    if not engine.link_up or engine.report is None:
        raise Refusal("link-down", locomotive=engine.name)
    return engine.report


def _set_mode(engine: Engine, wanted: Mode) -> None:
    present = _need_link(engine).mode
    if wanted is not present and (present, wanted) not in _OFFICERS_CHANGES:
        raise Refusal("drivers-choice", present=present.name.lower(), wanted=wanted.name.lower())
    if wanted is not present and not engine.standstill:
        raise Refusal("still-moving", locomotive=engine.name)
    engine.mode, engine.asked_at_s = wanted, engine.heard_at_s


def _restart(engine: Engine, latch_id: int | None) -> None:
    report = _need_link(engine)
    if not engine.latched:
        raise Refusal("not-stopped", locomotive=engine.name)
    if not report.standstill:
        raise Refusal("still-moving", locomotive=engine.name)
    if latch_id not in (None, report.latch_id):
        raise Refusal("other-latch", locomotive=engine.name, reason=reason_words(report.stop_reason))
    engine.stopped = False
    engine.release = None if report.stop_reason is StopReason.NONE else report.latch_id
    engine.asked_at_s = engine.heard_at_s


def _need_no_work(dispatcher: Dispatcher, engine: Engine) -> None:
    if engine.on_signals and engine.at_rest:
        dispatcher.running.end(engine)
        engine.cue(Cue.GO_ON)
        engine.go(Outcome.GIVEN_UP)
    if engine.moves or engine.has_goal or engine.state is State.UNCOUPLING:
        raise Refusal("busy", locomotive=engine.name)


def _need_free(dispatcher: Dispatcher, engine: Engine) -> None:
    _need_link(engine)
    if engine.holding is None:
        raise Refusal("not-located", locomotive=engine.name)
    if engine.unknown_wagons:
        raise Refusal("has-wagons", locomotive=engine.name)
    _need_no_work(dispatcher, engine)


def _go_to(station: Station, dispatcher: Dispatcher, engine: Engine, command: commands.GoTo) -> None:
    destination = Destination(command.track or command.signal or "", is_signal=command.track is None)
    if destination.is_signal and destination.name not in station.graph.signal_index:
        raise Refusal("unknown-signal", signal=destination.name)
    if not destination.is_signal and destination.name not in station.graph.tracks:
        raise Refusal("unknown-track", track=destination.name)
    if engine.halting and engine.state is State.RUNNING and engine.moves[0].borrowed:
        # Stopped on the descent, it can only finish that move. It goes on from there.
        engine.cue(Cue.GO_ON)
        engine.destination = destination
        while len(engine.moves) > 1:
            station.claims.drop(engine.moves.pop())
        return
    _need_free(dispatcher, engine)
    if not engine.standstill:
        raise Refusal("still-moving", locomotive=engine.name)
    if engine.state is State.UNSECURING:
        raise Refusal("busy", locomotive=engine.name)
    if not station.field.fresh:
        raise Refusal("field-stale")
    if not dispatcher.trips.is_at(engine, destination):
        goal = () if destination.is_signal else station.topology.track_sections[destination.name]
        if shod := [station.shod[section] for section in (*engine.placed.body(), *goal) if section in station.shod]:
            raise Refusal("shoes-in-place", track=shod[0])
        moves = dispatcher.trips.to_destination(engine, destination)
        if not moves:
            raise Refusal("no-way", goal=destination.name)
        dispatcher.planning.set_out(engine, moves)
        engine.destination = destination
    engine.working = False


def _uncouple(station: Station, dispatcher: Dispatcher, engine: Engine) -> None:
    _need_free(dispatcher, engine)
    if not engine.has_wagons:
        raise Refusal("no-wagons", locomotive=engine.name)
    if not engine.at_rest:
        raise Refusal("still-moving", locomotive=engine.name)
    if engine.state is not State.IDLE or not station.staff_done(engine):
        raise Refusal("busy", locomotive=engine.name)
    if dispatcher.arrivals.place_of(engine) is None:
        raise Refusal("cannot-leave-wagons", locomotive=engine.name)
    engine.working = False
    engine.go(Outcome.TO_UNCOUPLE)


def _waiting_train(station: Station, track: str) -> Train:
    if track not in station.graph.tracks:
        raise Refusal("unknown-track", track=track)
    train = station.waiting_train(track)
    if train is None:
        raise Refusal("no-train", track=track)
    if train.locomotive is not None:
        raise Refusal("train-taken", locomotive=station.engines[train.locomotive].name, track=track)
    return train


def _take_train(station: Station, dispatcher: Dispatcher, engine: Engine, track: str, to_hump: bool) -> None:
    train = _waiting_train(station, track)
    _need_no_work(dispatcher, engine)
    if engine.train is not None or engine.unknown_wagons:
        raise Refusal("has-wagons", locomotive=engine.name)
    dispatcher.planning.assign(engine, train, to_hump)
    engine.working = False


def _start_work(station: Station, dispatcher: Dispatcher, engine: Engine, track: str | None) -> None:
    if station.hump is None:
        raise Refusal("no-hump")
    train = engine.train
    if track is not None and (train is None or train.track != track):
        _take_train(station, dispatcher, engine, track, to_hump=True)
        return
    if engine.on_signals or engine.state is State.UNCOUPLING:
        _need_no_work(dispatcher, engine)
    in_bowl = engine.holding is not None and dispatcher.trips.ends.bowl_track_of(engine.holding)
    if in_bowl and engine.has_wagons and engine.push is None:
        raise Refusal("hump-territory", name=station.whereabouts(engine))
    if train is not None:
        train.to_hump = True
        if engine.push is not None and not _route_is_ending(dispatcher, engine):
            engine.cue(Cue.GO_ON)
    engine.working = track is None


def _route_is_ending(dispatcher: Dispatcher, engine: Engine) -> bool:
    routes = (dispatcher.running.route_of(move) for move in engine.moves)
    return any(route is not None and route.release_at_s is not None for route in routes)
