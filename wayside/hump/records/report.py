"""The console's view of the hump, and the record of an executed humping. Speeds here are in km/h."""

from typing import Any

from wayside.hump.desk import HumpDesk
from wayside.hump.model import HumpOutput
from wayside.hump.physics.rolling_cut import RollingCut
from wayside.hump.programme import ListedCut, Programme
from wayside.hump.routing.router import CUTS_SHOWN
from yard.units import kmh

RECORD_VERSION = 1


def _kmh(speed_mps: float | None) -> float | None:
    return None if speed_mps is None else round(kmh(speed_mps), 2)


def _cut(programme: Programme, cut: ListedCut) -> dict[str, Any]:
    return {
        "cut": cut.number,
        "wagons": cut.count,
        "mass_t": round(sum(wagon.mass_t for wagon in programme.wagons_of(cut)), 1),
        "marks": sorted(mark.value for mark in programme.marks_of(cut)),
        "track_listed": cut.listed_track,
        "track": cut.track,
        "track_reached": cut.track_reached,
        "state": cut.state,
        "deviations": list(cut.deviations),
    }


def executed_humping(programme: Programme) -> dict[str, Any]:
    partings_s = [cut.parted_at_s for cut in programme.cuts if cut.parted_at_s is not None]
    cuts = [
        _cut(programme, cut)
        | {
            "wagon_numbers": [wagon.number for wagon in programme.wagons_of(cut)],
            "parted_after_s": None if cut.parted_at_s is None else round(cut.parted_at_s - partings_s[0], 1),
            "hump_speed_kmh": _kmh(cut.hump_speed_mps),
            "interval_s": None if cut.interval_s is None else round(cut.interval_s, 1),
            "retarders": [
                {
                    "retarder": passage.retarder,
                    "position": passage.position,
                    "entry_kmh": _kmh(passage.entry_mps),
                    "calculated_kmh": _kmh(passage.calculated_mps),
                    "exit_kmh": _kmh(passage.exit_mps),
                }
                for passage in cut.passages
            ],
        }
        for cut in programme.cuts
    ]
    astray = [
        wagon
        for cut in programme.cuts
        for wagon in range(cut.first, cut.end)
        if cut.track_reached not in (None, programme.listed_track_of(wagon))
    ]
    return {
        "version": RECORD_VERSION,
        "train": programme.train.name,
        "finished": all(cut.state not in ("waiting", "rolling") for cut in programme.cuts),
        "wagons": len(programme.wagons),
        "wagons_gone": programme.wagons_gone,
        "wagons_off_their_track": len(astray),
        "hump_time_s": round(partings_s[-1] - partings_s[0], 1) if partings_s else 0.0,
        "deviations": sum(len(cut.deviations) for cut in programme.cuts),
        "cuts": cuts,
    }


def _rolling(desk: HumpDesk, cut: RollingCut) -> dict[str, Any]:
    descent, graph = desk.layout.descents[cut.route.track], desk.layout.graph

    def point(past_crest_m: float) -> list[float]:
        leg, offset_m = descent.path.place_at(descent.crest_m + past_crest_m)
        return [round(value, 1) for value in graph.pose(leg.element, offset_m)[:2]]

    leg, offset_m = descent.path.place_at(descent.crest_m + cut.estimate.front_m)
    braked = cut.stages_left < cut.stages_decided and cut.has_forecast
    return {
        "cut": cut.listed.number,
        "track": cut.route.track,
        "wagons": len(cut.wagons),
        "length_m": round(cut.course.length_m, 1),
        "past_crest_m": round(cut.estimate.front_m, 1),
        "element": graph.yard.elements[leg.element].id,
        "offset_m": round(offset_m, 1),
        "front": point(cut.estimate.front_m),
        "tail": point(cut.tail_m),
        "speed_kmh": _kmh(cut.estimate.speed_mps),
        "exit_kmh": _kmh(cut.course.speed_mps(cut.exit_energies_m[cut.stages_left])) if braked else None,
        "stalled": cut.stalled,
    }


def _track(desk: HumpDesk, track: int) -> dict[str, Any]:
    router, bowl = desk.descent.router, desk.descent.bowl
    drawn, free_m = desk.layout.descents[track].track, bowl.free_m.get(track)
    fenced = track in router.fences and router.is_protected(track, desk.seen)
    return {
        "track": track,
        "id": drawn.id,
        "length_m": round(drawn.length_m),
        "free_m": None if free_m is None else round(free_m),
        "fence": "fenced" if fenced else "requested" if track in router.fences | router.fences_requested else None,
        "closed": router.closed[track].reason if track in router.closed else None,
        "cover_wagons_needed": bowl.uncovered.get(track, 0),
    }


def hump_view(desk: HumpDesk, output: HumpOutput) -> dict[str, Any]:
    layout, router, humping = desk.layout, desk.descent.router, desk.humping
    cuts: list[dict[str, Any]] = []
    if humping is not None:
        for cut in humping.programme.cuts:
            planned = humping.pace.planned(cut) if cut.state == "waiting" else None
            speed_kmh, limit = planned or (_kmh(cut.hump_speed_mps), None)
            cuts.append(_cut(humping.programme, cut) | {"speed_kmh": speed_kmh, "limit": limit})
    gone = humping.programme.gone if humping else 0
    return {
        "aspect": output.aspect.value,
        "signal_by_hand": desk.signal.by_hand and desk.signal.by_hand.value,
        "signal_closed_because": desk.signal.latched,
        "tempo": desk.tempo.value,
        "constant_kmh": _kmh(desk.constant_mps),
        "routing_mode": router.mode.value,
        "set_kmh": _kmh(output.set_speed_mps),
        "actual_kmh": _kmh(humping.crest.speed_mps) if humping and humping.crest.located else None,
        "train": humping.programme.train.name if humping else None,
        "held": {"cut": humping.hold[0].number, "reason": humping.hold[1]} if humping and humping.hold else None,
        "wrong_uncoupling": output.uncoupler.wrong_uncoupling,
        "cuts": cuts,
        "current": gone if gone < len(cuts) else None,
        "next_cuts": cuts[gone : gone + CUTS_SHOWN],
        "rolling": [_rolling(desk, cut) for cut in desk.descent.cuts],
        "tracks": [_track(desk, track) for track in layout.routes],
        "switches": [
            {"id": layout.switch_name(switch), "by_hand": switch in router.by_hand, "locked": switch in router.locked}
            for switch in sorted(layout.switches)
        ],
        "retarder_steps": {layout.retarder_name(item): step for item, step in enumerate(output.retarder_steps) if step},
    }
