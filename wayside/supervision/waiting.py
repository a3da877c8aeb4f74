"""What holds a locomotive's work up at this moment. The row of its state says where to look."""

from typing import Any, NamedTuple

from link.telegrams.model import LimitKind, Mode, Report
from wayside.dispatch.dispatcher import Dispatcher
from wayside.dispatch.model import Engine, Move
from wayside.dispatch.states import ROWS, State
from wayside.dispatch.station import Station
from wayside.events.messages import WAITS
from wayside.supervision.tuning import TUNING
from wayside.track.topology import NEAR_M
from wayside.track.way import Way
from yard.model import Aspect

Wait = tuple[str, dict[str, Any]]

_ENDED_BY = {
    "restart": "restart",
    "consent": "give-consent",
    "withdrawal": "withdraw-consent",
    "resumption": "start-work",
    "hump-signal": "set-hump-signal",
    "retarder": "set-retarder",
    "aspect": "set-hump-signal",
    "signals": "open-signals",
    "staff": "confirm-request",
    "shoes": "report-shoes-removed",
}
"""These waits end with a command. From any other, the way out is that of the state."""
_UNTOLD = ("obstacle", "moving-off", "orientation", "fill-reading", "position")
"""These end by themselves within seconds or not at all, and no to-do item stands for them."""
_TO_LOOK_INTO = {"moving-off": "examine-locomotive", "driver": "call-driver", "obstacle": "check-ahead"}
"""In these it has leave to move. If it does not, the server cannot know why, and this to-do item asks a person."""


class _Leave(NamedTuple):
    """Since when, and where, a consist has stood though it may move."""

    since_s: float
    way: Way
    centre_m: float


class Waiting:
    def __init__(self, station: Station, dispatcher: Dispatcher) -> None:
        self._station, self._dispatcher = station, dispatcher
        self._since_s: dict[int, float] = {}
        self._leaves: dict[int, _Leave] = {}
        self.to_look_into: dict[int, str] = {}
        """By locomotive: the code of a to-do item."""

    def shown(self, engine: Engine) -> dict[str, Any] | None:
        if (wait := self._wait(engine)) is None:
            return None
        code, params = wait
        params["way_out"] = _ENDED_BY.get(code) or ROWS[engine.state].way_out
        return {"code": code, "params": params, "text": WAITS[code].format(**params)}

    def watch(self, now_s: float) -> None:
        """Raises an alarm for work that stands with nobody asked to do anything about it."""
        log = self._station.log
        for address, engine in self._station.engines.items():
            wait = self._wait(engine) if engine.standstill and engine.state is not State.IDLE else None
            self._watch_leave(now_s, engine, wait[0] if wait else None)
            if wait is None or wait[0] not in _UNTOLD:
                if self._since_s.pop(address, None) is not None:
                    log.clear("work-stands", address)
            elif now_s > self._since_s.setdefault(address, now_s) + TUNING.work_stands_s:
                log.alarm("work-stands", address, locomotive=engine.name, reason=WAITS[wait[0]].format(**wait[1]))

    def _watch_leave(self, now_s: float, engine: Engine, code: str | None) -> None:
        """Neither a jerk nor a stop of the locomotive's own makes the time start again."""
        address, holding = engine.address, engine.holding
        leave, shown = self._leaves.pop(address, None), self.to_look_into.pop(address, None)
        if holding is None or engine.move is None or engine.stopped or code not in (*_TO_LOOK_INTO, "restart", None):
            return
        if leave is None or leave.way is not holding.way or abs(holding.centre_m - leave.centre_m) > TUNING.moved_m:
            leave, shown = _Leave(now_s, holding.way, holding.centre_m) if code in _TO_LOOK_INTO else None, None
        if leave is not None:
            self._leaves[address] = leave
            wagons = engine.own_train.left if engine.has_wagons else 0
            due_s = leave.since_s + TUNING.moves_off_s + TUNING.moves_off_s_per_wagon * wagons
            if now_s > due_s and (item := _TO_LOOK_INTO.get(code or "", shown)):
                self.to_look_into[address] = item

    def _wait(self, engine: Engine) -> Wait | None:
        station, report, code = self._station, engine.report, ROWS[engine.state].waits_for
        if code is None and engine.working and engine.waiting_since_s is not None:
            code = "way"
        if code is None:
            return None
        if report is None or not engine.link_up:
            return "link", {}
        if engine.latched:
            return "restart", {}
        if not station.field.fresh:
            return "indications", {}
        if engine.holding is None or engine.off_way_since_s is not None or report.position is None:
            return "position", {}
        if engine.halting:
            gives_up = self._dispatcher.may_give_up(engine)
            return ("standstill" if not engine.at_rest else "withdrawal" if gives_up else "resumption"), {}
        for request in station.requests.open:
            if request.id == engine.request:
                return "staff", {"request": request.id, "kind": request.kind.value}
        if engine.orienting:
            return "orientation", {}
        if report.standstill and (track := station.shoes_before(engine)):
            return "shoes", {"track": track}
        if code == "authority":
            return self._authority(engine, engine.moves[0], report) if report.standstill else None
        if code == "descent":
            return self._descent()
        if code == "way" and (train := engine.train) and not self._dispatcher.planning.has_come(train):
            return "arrival", {"track": train.track}
        # Staff are asked once the consist is at rest.
        return (code, {}) if code != "staff" else None if engine.at_rest else ("standstill", {})

    def _descent(self) -> Wait:
        wanted = self._dispatcher.pushing.output.set_down
        if wanted is not None and self._station.field.seen.free_m.get(wanted.track) is None:
            return "fill-reading", {"bowl_track": wanted.track}
        return "descent", {}

    def _authority(self, engine: Engine, move: Move, report: Report) -> Wait:
        """For a consist that is to move, and stands."""
        station, holding = self._station, engine.placed
        if wait := self._hump(engine, move):
            return wait
        if retarder := station.retarder_before(engine):
            return "retarder", {"retarder": retarder}
        if aspect := station.lacks_aspect(engine):
            return "aspect", {"aspect": aspect.value}
        near_m = TUNING.driver_short_m if report.mode is Mode.MANUAL else TUNING.at_zone_end_m
        if holding.has_room and holding.ahead.at_m - holding.head_m > near_m + 2 * holding.bound_m:
            if report.mode is Mode.MANUAL:
                return "driver", {}
            if report.position is not None and not report.position.facing:
                return "orientation", {}
            obeys = report.job_id == engine.job_id and not report.job_done
            return ("obstacle" if obeys and report.permitted_mps < TUNING.no_speed_mps else "moving-off"), {}
        route = self._dispatcher.running.route_of(move)
        if route is not None and route.closed:
            return "signals", {"route": route.id}
        if other := self._in_the_way(engine, move):
            return "other-locomotive", {"other": other.name}
        if move.refusal and holding.ahead.at_m > move.routed_m - NEAR_M:
            return "route", {"reason": move.refusal}
        at_hump = holding.ahead.kind is LimitKind.SIGNAL and holding.ahead.item == station.topology.hump_signal
        if engine.state is State.PUSHING and engine is not self._dispatcher.pushing.pusher:
            if at_hump or (route is not None and route.is_push and move.routed_m >= move.end_m - NEAR_M):
                return "bowl", {}
        elif move.borrowed and (at_hump or not move.goes_down) and station.interlocking.hump_aspect is Aspect.STOP:
            return "descent", {}
        name = station.limit_name(holding.ahead)
        return ("authority", {"kind": holding.ahead.kind.name.lower(), "name": name}) if name else ("track-end", {})

    def _hump(self, engine: Engine, move: Move) -> Wait | None:
        station, pushing = self._station, self._dispatcher.pushing
        route, is_pusher = self._dispatcher.running.route_of(move), engine is pushing.pusher
        if self._dispatcher.running.lacks_consent(engine):
            return "consent", {}
        if station.hump is None or not (is_pusher or move.borrowed):
            return None
        if station.hump.signal.latched is not None or station.hump.signal.by_hand is Aspect.STOP:
            return "hump-signal", {}
        if engine.state is State.PUSHING and pushing.must_stop(engine):
            if pushing.route_set:
                return "hump", {}
            if route is not None and route.closed:
                return "signals", {"route": route.id}
            return "push-route", {}
        return None

    def _in_the_way(self, engine: Engine, move: Move) -> Engine | None:
        station, ahead = self._station, engine.placed.ahead
        if ahead.kind is LimitKind.LOCOMOTIVE:
            return station.engines.get(ahead.item)
        if move.allowed_m < move.end_m - NEAR_M and ahead.at_m > move.allowed_m - NEAR_M:
            for use in move.way.uses:
                other = self._dispatcher.running.goes_first(engine, move, use.item)
                if other is not None and use.end_m > ahead.at_m:
                    return station.engines[other]
        return None
