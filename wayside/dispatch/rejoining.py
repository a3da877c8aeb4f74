"""Takes a locomotive back to wagons that have parted behind it. Those that part ahead lie on its way as it is."""

from link.telegrams.model import Job, StopReason
from wayside.dispatch.model import Engine, Move, MoveKind
from wayside.dispatch.running import Running
from wayside.dispatch.states import Cue, Outcome
from wayside.dispatch.station import Station
from wayside.dispatch.tuning import TUNING
from wayside.tasks.holding import Intent
from wayside.track.field import PROCEED


def has_lost_wagons(engine: Engine) -> bool:
    parted = engine.report is not None and engine.report.stop_reason is StopReason.TRAIN_PARTED
    return parted and engine.can(Outcome.PARTED) and engine.has_wagons and not engine.placed.wagons_ahead


def _is_alone(engine: Engine) -> bool:
    """It then sees the wagons, and couples to them as to any others."""
    return engine.report is not None and not engine.report.wagons_side


class Rejoining:
    def __init__(self, station: Station, running: Running) -> None:
        self._station, self._running = station, running

    def turn_back(self, now_s: float, engine: Engine) -> Outcome | None:
        """It stays latched, so nothing moves until a person restarts it."""
        engine.give(Job.STAND)
        if not engine.at_rest:
            return None
        holding, move = engine.placed, engine.moves[0]
        way, come_m = holding.way.reversed(), max(holding.rear_m - move.start_m, 0.0)
        # Other wagons may stand where it set out from, so what it pushes blind goes no farther.
        room_m = come_m + (TUNING.at_mark_m + holding.bound_m) * _is_alone(engine)
        end_m = way.length_m - holding.rear_m + min(room_m, TUNING.rejoining_m)
        self._running.release_route(move)
        move.active = False
        engine.moves.insert(0, Move(MoveKind.REJOIN, way, 0.0, min(end_m, way.length_m), rank=move.rank))
        self._running.begin(engine, engine.moves[0])
        self._station.log.event("rejoining", locomotive=engine.name)
        return Outcome.PARTED

    def close_up(self, now_s: float, engine: Engine) -> Outcome | None:
        """Over the track that it came by, where its wagons hold the switches, but past no signal at danger."""
        station, holding, back = self._station, engine.placed, engine.moves[0]
        ahead = back.way.sections_between(holding.head_m, back.end_m)
        end_m = next((each.start_m for each in ahead[1:] if each.item in station.interlocking.locks), back.end_m)
        at_danger = (each.at_m for each in back.way.signals if station.field.seen.aspects[each.signal] not in PROCEED)
        end_m = min([end_m, *(at_m for at_m in at_danger if at_m > holding.head_m)])
        if engine.job is not Job.STAND and engine.at_rest:
            return self.resume(engine)
        couples = engine.job is Job.COUPLE or _is_alone(engine)
        sections = frozenset(each.item for each in back.way.sections_between(holding.centre_m, end_m))
        engine.intent = Intent(back.way.limit_at(end_m), end_m, sections, holding.centre_m if couples else end_m)
        if couples or station.log.is_active("train-unproved", engine.address):
            engine.give(Job.COUPLE if couples else Job.RUN)
            return None
        engine.give(Job.STAND)
        return self.resume(engine) if engine.at_rest else None

    def resume(self, engine: Engine) -> Outcome:
        """At rest. If the train is still not whole, the locomotive stops anew."""
        self._running.end(engine)
        if not self._running.begin(engine, engine.moves[0]):
            engine.cue(Cue.HALT)
        return Outcome.DONE
