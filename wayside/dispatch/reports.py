"""Takes in what a locomotive reports."""

from dataclasses import replace

from link.telegrams.model import Position, Report, StopReason
from wayside.dispatch.model import Engine
from wayside.dispatch.states import Outcome
from wayside.dispatch.station import Station
from wayside.dispatch.tuning import TUNING
from wayside.tasks.holding import Holding
from wayside.track.topology import NEAR_M

_WARNINGS = {
    0: "wheel-size-off",
    1: "no-satellites",
    2: "brake-weakening",
    3: "engine-weakening",
    4: "stopped-in-cab",
    5: "braked-in-cab",
    6: "controller-open",
    7: "brake-unproved",
    8: "train-unproved",
    9: "feedback-odd",
    10: "rail-slippery",
    11: "pressure-odd",
    13: "brake-drags",
    12: "handles-idle",
    16: "wheel-changed",
    17: "fixes-disagree",
    18: "fixes-poor",
    19: "clocks-disagree",
    20: "circuits-disagree",
    21: "range-doubted",
}
"""By bit of `Report.warnings`."""


def reason_words(reason: StopReason) -> str:
    return reason.name.lower().replace("_", "-")


def hear(station: Station, now_s: float, engine: Engine, report: Report, age_s: float) -> None:
    before, log = engine.report, station.log
    if report.yard_check != station.yard_check:
        log.alarm("yard-mismatch", engine.address, locomotive=engine.name)
        return
    if report.position is not None and not 0 <= report.position.element < len(station.graph.lengths_m):
        report = replace(report, position=None)
    if before is None or not engine.link_up:
        log.clear("yard-mismatch", engine.address)
    if before is None and (report.job_id != engine.job_id or not engine.moves):
        # What it says it has done was done for another server.
        engine.job_id = (report.job_id + 1) % 256
    engine.report, engine.heard_at_s = report, now_s
    if before is None or (before.stop_reason, before.latch_id) != (report.stop_reason, report.latch_id):
        _note_latch(station, engine, report, is_first=before is None)
    if report.warnings != (before.warnings if before else 0):
        _note_warnings(station, engine, report.warnings)
    if engine.mode is report.mode:
        engine.mode = None
    if (engine.mode is not None or engine.release is not None) and now_s > engine.asked_at_s + TUNING.answer_within_s:
        engine.mode = engine.release = None
        log.incident("not-obeyed", engine.address, locomotive=engine.name)
    if engine.unknown_wagons and not report.wagons_side:
        engine.unknown_wagons = False
        log.clear("unknown-wagons", engine.address)

    position, holding = report.position, engine.holding
    if position is None:
        if holding is not None:
            holding.standstill = report.standstill
    elif holding is None:
        _place(station, now_s - age_s, engine, report, position)
    elif holding.hear(position, report.speed_mps, report.standstill, now_s - age_s):
        if engine.off_way_since_s is not None:
            engine.off_way_since_s = None
            log.clear("off-way", engine.address)
        if report.standstill:
            _check_inside(station, engine, holding)
    elif position.certain:
        log.alarm("off-way", engine.address, locomotive=engine.name)
        if engine.off_way_since_s is None or not report.standstill:
            engine.off_way_since_s = now_s
        elif now_s - engine.off_way_since_s > TUNING.off_way_for_s and engine.at_rest and engine.can(Outcome.RELOCATED):
            _place(station, now_s - age_s, engine, report, position)


def _note_warnings(station: Station, engine: Engine, bits: int) -> None:
    for place, code in _WARNINGS.items():
        if bits >> place & 1:
            station.log.alarm(code, engine.address, locomotive=engine.name)
        else:
            station.log.clear(code, engine.address)
    if bits & ~sum(1 << place for place in _WARNINGS):
        station.log.alarm("locomotive-warning", engine.address, locomotive=engine.name, bits=bits)
    else:
        station.log.clear("locomotive-warning", engine.address)


def _note_latch(station: Station, engine: Engine, report: Report, is_first: bool) -> None:
    station.log.clear("latched", engine.address)
    if is_first and report.stop_reason is StopReason.RESTARTED and not engine.moves:
        station.log.event("switched-on", locomotive=engine.name)
    elif report.stop_reason is not StopReason.NONE:
        station.log.alarm("latched", engine.address, locomotive=engine.name, reason=reason_words(report.stop_reason))
    if report.stop_reason is StopReason.NONE or report.latch_id != engine.release:
        engine.release = None


def _place(station: Station, measured_at_s: float, engine: Engine, report: Report, position: Position) -> None:
    """The track circuit must bear the locomotive out."""
    section = station.graph.section_at(position.element, position.offset_m)
    if not (position.certain and report.standstill and station.field.fresh):
        return
    if section is not None and not _occupied_around(station, position):
        return
    wagons_m = 0.0
    if engine.train is not None and engine.train.coupled:
        if not position.facing * report.wagons_side:
            return
        wagons_m = engine.train.length_m * position.facing * report.wagons_side
    elif report.wagons_side:
        engine.unknown_wagons = True
        station.log.alarm("unknown-wagons", engine.address, locomotive=engine.name)
    length_m = engine.locomotive.type.length_m
    engine.holding = station.keeper.place(engine.address, length_m, position, measured_at_s, wagons_m)
    for move in engine.moves:
        move.active = False
    engine.go(Outcome.RELOCATED)
    engine.intent, engine.off_way_since_s = None, None
    station.log.clear("off-way", engine.address)
    station.log.event("located", locomotive=engine.name, section=station.whereabouts(engine))
    station.revision += 1


def _occupied_around(station: Station, position: Position) -> bool:
    reach_m = position.bound_m + 5.0
    return any(
        not station.field.clear(section)
        for low_m, high_m, section in station.graph.sections_on[position.element]
        if low_m - reach_m < position.offset_m < high_m + reach_m
    )


def _check_inside(station: Station, engine: Engine, holding: Holding) -> None:
    """A consist that has come to a stand outside its zone gets one around it, and waits for a person."""
    beyond_m = holding.head_m - holding.ahead.at_m
    past = beyond_m > NEAR_M and (
        beyond_m > holding.bound_m + NEAR_M or station.field.occupied(holding.way.section_at(holding.head_m).item)
    )
    rolled_back = holding.behind.at_m - holding.rear_m > holding.bound_m + NEAR_M
    if not (past or rolled_back) or holding.head_m > holding.way.length_m or holding.rear_m < 0:
        return
    if not holding.has_room or (engine.move is None and not engine.settled):
        return
    station.keeper.settle(holding)
    station.log.incident("limit-passed", engine.address, locomotive=engine.name)
    if not engine.latched:
        engine.stopped = True
    station.revision += 1
