"""The state of the station as plain data, for people. Speeds here are in km/h, and things go by their names."""

from dataclasses import asdict
from typing import Any

from link.telegrams.model import Job, Limit, StopReason
from wayside.commanding.routes import consent_names
from wayside.dispatch.dispatcher import Dispatcher
from wayside.dispatch.model import Engine, MoveKind
from wayside.dispatch.reports import reason_words
from wayside.dispatch.states import Pause, State
from wayside.dispatch.station import Station
from wayside.events.messages import ABSENT_CHECKS
from wayside.interlocking.route import Route
from wayside.supervision.to_do import to_do
from wayside.supervision.waiting import Waiting
from wayside.track.way import Way
from yard.units import kmh

VIEW_VERSION = 1
Json = dict[str, Any]

_MOVING = {
    MoveKind.RUN: "moving",
    MoveKind.COUPLE: "going-to-train",
    MoveKind.PUSH: "pushing",
    MoveKind.LEAVE: "leaving-hump",
    MoveKind.ON_SIGNALS: "moving-on-signals",
}
_SHOWN_BY_MOVE = (State.SETTING_OUT, State.CHANGING_AIR, State.RUNNING, State.ON_SIGNALS, State.COUPLING, State.PUSHING)


def stage_of(engine: Engine) -> str:
    if engine.pause is not Pause.NONE:
        return engine.pause.value
    if engine.state not in _SHOWN_BY_MOVE:
        return (State.CONNECTING_AIR if engine.state is State.AWAITING_DESCENT else engine.state).value
    if engine.job is Job.HUMP:
        return "humping"
    return _MOVING.get(MoveKind.COUPLE if engine.moves[-1].kind is MoveKind.COUPLE else engine.moves[0].kind, "moving")


class Viewer:
    def __init__(self, station: Station, dispatcher: Dispatcher, waiting: Waiting) -> None:
        self._waiting = waiting
        self._station, self._dispatcher, self._yard = station, dispatcher, station.yard
        self._consent_names = consent_names(station)
        kinds = ("siding", "headshunt")
        self._shunting_tracks = {kind: [t.id for t in self._yard.tracks if t.kind == kind] for kind in kinds}

    def overview(self) -> Json:
        station, hump = self._station, self._station.hump
        aspect = station.interlocking.hump_aspect
        return {
            "version": VIEW_VERSION,
            "time_s": station.log.now_s,
            "field_fresh": station.field.fresh,
            "locomotives": [self._brief(engine) for engine in station.engines.values()],
            "trains": [
                {
                    "name": train.listed.name,
                    "track": train.track,
                    "wagons": len(train.wagons),
                    "wagons_left": train.left,
                    "length_m": round(train.length_m),
                    "mass_t": round(train.mass_t),
                    "locomotive": train.locomotive,
                    "coupled": train.coupled,
                    "air_brakes": train.air_brakes,
                }
                for train in station.trains.values()
            ],
            "requests": [asdict(request) | {"kind": request.kind.value} for request in station.requests.open],
            "consent": {name: name in station.interlocking.consent for name in self._consent_names},
            "hump_signal": hump
            and {
                "aspect": aspect and aspect.value,
                "by_hand": hump.signal.by_hand and hump.signal.by_hand.value,
                "closed_because": hump.signal.latched,
                "cut_to_draw_back": hump.cut_to_draw_back,
                "retarders_out_of_service": hump.out_of_service,
                "waits_for": hump.waits_for(),
            },
            "free_tracks": self._dispatcher.arrivals.free_tracks(),
            "shunting_tracks": self._shunting_tracks,
            "to_do": to_do(station, self._dispatcher, self._waiting),
        }

    def _brief(self, engine: Engine) -> Json:
        report = engine.report
        reason = report.stop_reason if report else StopReason.NONE
        if reason is StopReason.NONE and engine.stopped:
            reason = StopReason.OFFICER
        return {
            "address": engine.address,
            "name": engine.name,
            "link_up": engine.link_up,
            "section": self._station.whereabouts(engine) or None,
            "stage": stage_of(engine),
            "waits_for": self._waiting.shown(engine),
            "working": engine.working,
            "mode": report and report.mode.name.lower(),
            "standstill": engine.standstill,
            "stop_reason": None if reason is StopReason.NONE else reason_words(reason),
            "stopped_by_officer": engine.stopped,
            "latch_id": report and report.latch_id,
            "train": engine.train and engine.train.listed.name,
            "destination": engine.destination and engine.destination.name,
        }

    def view(self) -> Json:
        station, yard, seen, view = self._station, self._yard, self._station.field.seen, self.overview()
        for brief, engine in zip(view["locomotives"], station.engines.values(), strict=True):
            brief |= self._details(engine)
        locks = station.interlocking.locks
        return view | {
            "yard": yard.name,
            "own_interlocking": station.settings.own_interlocking,
            "switches": dict(zip(station.graph.switch_index, seen.switches, strict=True)),
            "trailed": [switch.id for index, switch in enumerate(yard.switches) if index in seen.trailed],
            "signals": {
                signal.id: aspect and aspect.value for signal, aspect in zip(yard.signals, seen.aspects, strict=True)
            },
            "occupied": dict(zip(station.graph.section_index, seen.occupied, strict=True)),
            "locked": {yard.sections[section].id: route for section, route in locks.items()},
            "closed": [yard.sections[section].id for section in sorted(station.closed)],
            "speed_limits_kmh": {yard.sections[s].id: round(kmh(limit), 1) for s, limit in station.limits_mps.items()},
            "routes": [self._route(route) for route in station.interlocking.routes.values()],
            "alarms": [asdict(alarm) for alarm in station.log.alarms.values()],
            "absent_checks": self._absent_checks(),
            "shoes": [shoe.model_dump(mode="json") for shoe in station.shoes.shoes],
            "hump": station.hump and station.hump.view(),
        }

    def _absent_checks(self) -> list[Json]:
        """Those that this site's equipment cannot feed."""
        station = self._station
        fed = {"retarder-steps": station.field.seen.retarder_steps, "display": station.field.seen.display}
        absent = [
            code for code, reading in fed.items() if reading is None and station.hump and station.field.ever_fresh
        ]
        return [{"code": code, "text": ABSENT_CHECKS[code]} for code in absent]

    def _spans(self, way: Way, from_m: float, to_m: float) -> list[list[str | float]]:
        """As [element, from, to], in the order and the direction of travel."""
        return [
            [self._yard.elements[element].id, *[round(low_m, 1), round(high_m, 1)][:: way.path.direction_on(element)]]
            for element, low_m, high_m in way.intervals(from_m, to_m)
        ]

    def _limit(self, limit: Limit) -> Json:
        return {"kind": limit.kind.name.lower(), "name": self._station.limit_name(limit)}

    def _details(self, engine: Engine) -> Json:
        report, holding, graph = engine.report, engine.holding, self._station.graph
        position = report.position if report else None
        details: Json = {
            "type": engine.locomotive.type.name,
            "job": engine.job.name.lower(),
            "heard_s_ago": report and round(self._station.log.now_s - engine.heard_at_s, 1),
            "phase": report and report.phase.name.lower(),
            "speed_kmh": report and round(kmh(abs(report.speed_mps)), 1),
            "set_kmh": report and round(kmh(report.set_speed_mps), 1),
            "permitted_kmh": report and round(kmh(report.permitted_mps), 1),
            "notch": report and report.notch,
            "brake": report and report.brake,
            "warnings": report and report.warnings,
            "mode_asked": None if engine.mode is None else engine.mode.name.lower(),
            "wagons": engine.train.left if engine.train and engine.train.coupled else 0,
            "position": None,
            "consist": [],
            "zone": None,
        }
        if position is not None:
            x_m, y_m, *_ = graph.pose(position.element, position.offset_m)
            details["position"] = asdict(position) | {
                "element": self._yard.elements[position.element].id,
                "point": [round(x_m, 1), round(y_m, 1)],
            }
        if holding is not None:
            details["consist"] = self._spans(holding.way, holding.rear_m, holding.head_m)
        if holding is not None and holding.has_room:
            details["zone"] = {
                "spans": self._spans(holding.way, holding.behind.at_m, holding.ahead.at_m),
                "behind": self._limit(holding.behind),
                "ahead": self._limit(holding.ahead),
                "to_end_m": round(holding.ahead.at_m - holding.head_m, 1),
            }
        return details

    def _route(self, route: Route) -> Json:
        start, end = route.ends()
        releases_s = None if route.release_at_s is None else max(round(route.release_at_s - self._station.log.now_s), 0)
        return {
            "id": route.id,
            "kind": route.kind.value,
            "start": start,
            "end": end,
            "locomotive": route.owner,
            "sections": [self._yard.sections[item.section].id for item in route.locked],
            "spans": self._spans(route.way, max(route.locked[0].start_m, route.start_m), route.end_m),
            "entered": route.entered,
            "signals_closed": route.closed,
            "lacks_consent": not self._station.interlocking.consented(route),
            "releases_in_s": releases_s,
        }
